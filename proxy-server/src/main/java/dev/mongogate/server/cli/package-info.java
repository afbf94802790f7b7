/** Flags in, text out. */
@NullMarked
package dev.mongogate.server.cli;

import org.jspecify.annotations.NullMarked;
