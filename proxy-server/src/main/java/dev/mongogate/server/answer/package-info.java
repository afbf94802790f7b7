/** The commands that the gate answers itself. */
@NullMarked
package dev.mongogate.server.answer;

import org.jspecify.annotations.NullMarked;
