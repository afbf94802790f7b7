/** The deployment behind the gate: its members, connections to them, its cursors and its stored accounts. */
@NullMarked
package dev.mongogate.server.backend;

import org.jspecify.annotations.NullMarked;
