/** The wire protocol: frames, opcodes, compression, and scanning replies as they pass. */
@NullMarked
package dev.mongogate.server.wire;

import org.jspecify.annotations.NullMarked;
