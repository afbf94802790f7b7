/** The command line, the settings, and putting a running proxy together. */
@NullMarked
package dev.mongogate.server.cli;

import org.jspecify.annotations.NullMarked;
