/** Row filters and hidden fields as values: what they match, and how a server is told. */
@NullMarked
package dev.mongogate.core.rows;

import org.jspecify.annotations.NullMarked;
