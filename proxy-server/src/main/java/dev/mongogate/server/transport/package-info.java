/** Connections to single members: addresses, TLS and the gate's own login. It knows no client and no user. */
@NullMarked
package dev.mongogate.server.transport;

import org.jspecify.annotations.NullMarked;
