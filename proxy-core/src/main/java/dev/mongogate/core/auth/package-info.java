/** SCRAM, as server and as client. */
@NullMarked
package dev.mongogate.core.auth;

import org.jspecify.annotations.NullMarked;
