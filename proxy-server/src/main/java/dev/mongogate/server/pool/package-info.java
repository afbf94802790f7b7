/** Lends backend connections to clients, from a shared pool or one for each client. It does not know what commands mean. */
@NullMarked
package dev.mongogate.server.pool;

import org.jspecify.annotations.NullMarked;
