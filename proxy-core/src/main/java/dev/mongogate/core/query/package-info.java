/** A typed model of commands on documents. What it lacks is refused, and what is sent on is written from it. */
@NullMarked
package dev.mongogate.core.query;

import org.jspecify.annotations.NullMarked;
