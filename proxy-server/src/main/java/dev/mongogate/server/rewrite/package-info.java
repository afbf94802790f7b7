/** What is changed in a request, so that a backend without authentication acts as if it knew the user. */
@NullMarked
package dev.mongogate.server.rewrite;

import org.jspecify.annotations.NullMarked;
