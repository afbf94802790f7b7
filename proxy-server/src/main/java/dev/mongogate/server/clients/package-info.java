/** Who is connected, and ending what a user or an address has under way. */
@NullMarked
package dev.mongogate.server.clients;

import org.jspecify.annotations.NullMarked;
