/** Who is logged in on a connection, and each mechanism by which they get there. */
@NullMarked
package dev.mongogate.server.login;

import org.jspecify.annotations.NullMarked;
