/** One client connection: log in, decide, then forward or answer. */
@NullMarked
package dev.mongogate.server.gate;

import org.jspecify.annotations.NullMarked;
