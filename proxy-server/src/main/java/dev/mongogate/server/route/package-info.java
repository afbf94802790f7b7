/** Chooses the member for a command. It opens nothing. */
@NullMarked
package dev.mongogate.server.route;

import org.jspecify.annotations.NullMarked;
