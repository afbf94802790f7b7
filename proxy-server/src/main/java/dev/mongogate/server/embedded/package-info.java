/** An in-memory MongoDB look-alike for trying things, and the patches that bring it close enough to 4.4. */
@NullMarked
package dev.mongogate.server.embedded;

import org.jspecify.annotations.NullMarked;
