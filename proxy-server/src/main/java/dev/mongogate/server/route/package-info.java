/** Which member a command goes to, and the connections to it. */
@NullMarked
package dev.mongogate.server.route;

import org.jspecify.annotations.NullMarked;
