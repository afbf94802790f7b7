/** The verdict, with the facts that only the backend has. */
@NullMarked
package dev.mongogate.server.judge;

import org.jspecify.annotations.NullMarked;
