/** Who held what, and when: writing the accounts into the access log, and reading them back. */
@NullMarked
package dev.mongogate.server.history;

import org.jspecify.annotations.NullMarked;
