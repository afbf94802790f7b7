/** Who owns each cursor; taking over another proxy's; cleaning up. */
@NullMarked
package dev.mongogate.server.cursors;

import org.jspecify.annotations.NullMarked;
