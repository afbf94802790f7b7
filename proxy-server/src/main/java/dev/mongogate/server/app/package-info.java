/** Putting a running proxy together: wiring, reloads, health and signals. */
@NullMarked
package dev.mongogate.server.app;

import org.jspecify.annotations.NullMarked;
