/** Sockets, TLS, the PROXY header, admission and member ports. */
@NullMarked
package dev.mongogate.server.listen;

import org.jspecify.annotations.NullMarked;
