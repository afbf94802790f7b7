/** The current snapshot of accounts, and the thread that changes it. */
@NullMarked
package dev.mongogate.server.accounts;

import org.jspecify.annotations.NullMarked;
