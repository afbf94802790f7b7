/** A read-only view of a command, and the tables that say what each command and pipeline stage needs. */
@NullMarked
package dev.mongogate.core.command;

import org.jspecify.annotations.NullMarked;
