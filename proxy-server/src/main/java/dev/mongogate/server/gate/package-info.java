/** One client connection, and the sequence that takes each of its requests through the stages. */
@NullMarked
package dev.mongogate.server.gate;

import org.jspecify.annotations.NullMarked;
