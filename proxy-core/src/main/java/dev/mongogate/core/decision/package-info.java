/** Joins what a command needs with what its caller holds. */
@NullMarked
package dev.mongogate.core.decision;

import org.jspecify.annotations.NullMarked;
