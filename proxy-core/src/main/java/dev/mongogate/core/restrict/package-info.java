/** Holding a command to the rows and fields that its caller is granted, by checking and rewriting it. */
@NullMarked
package dev.mongogate.core.restrict;

import org.jspecify.annotations.NullMarked;
