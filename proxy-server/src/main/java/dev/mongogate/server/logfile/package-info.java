/** The access log as files: their names, the chain that joins their lines, the seals, and the check of both. */
@NullMarked
package dev.mongogate.server.logfile;

import org.jspecify.annotations.NullMarked;
