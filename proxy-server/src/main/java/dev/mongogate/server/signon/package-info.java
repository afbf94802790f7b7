/** Asks identity providers who someone is, on threads of its own. */
@NullMarked
package dev.mongogate.server.signon;

import org.jspecify.annotations.NullMarked;
