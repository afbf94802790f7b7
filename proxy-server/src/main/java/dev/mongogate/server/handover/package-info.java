/** Moving the gate's accounts into the backend, so that it can enforce them itself. */
@NullMarked
package dev.mongogate.server.handover;

import org.jspecify.annotations.NullMarked;
