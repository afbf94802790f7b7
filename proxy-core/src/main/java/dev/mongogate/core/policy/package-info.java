/** The policy file: reading it, checking it, and advising on it. */
@NullMarked
package dev.mongogate.core.policy;

import org.jspecify.annotations.NullMarked;
