/** MongoDB's access-control decision as a library. This package is the public API; those below it are internal. */
@NullMarked
package dev.mongogate.core;

import org.jspecify.annotations.NullMarked;
