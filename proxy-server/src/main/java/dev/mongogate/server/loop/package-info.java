/** Waiting without blocking an event loop. */
@NullMarked
package dev.mongogate.server.loop;

import org.jspecify.annotations.NullMarked;
