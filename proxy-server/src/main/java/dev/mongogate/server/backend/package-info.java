/** The deployment behind the gate: its members, what they are, connections to them, and its stored accounts. */
@NullMarked
package dev.mongogate.server.backend;

import org.jspecify.annotations.NullMarked;
