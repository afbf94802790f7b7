/** The snapshot of all accounts, the stores behind it, and the user and role commands. */
@NullMarked
package dev.mongogate.core.accounts;

import org.jspecify.annotations.NullMarked;
