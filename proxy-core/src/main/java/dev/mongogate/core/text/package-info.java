/** Reads the YAML and JSON files that people write, keeping each value's line. */
@NullMarked
package dev.mongogate.core.text;

import org.jspecify.annotations.NullMarked;
