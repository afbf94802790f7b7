/** Sends a request to a member, and its replies to the client. */
@NullMarked
package dev.mongogate.server.relay;

import org.jspecify.annotations.NullMarked;
