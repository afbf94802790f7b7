/** Reading the access log: learning a policy from it, and reporting on it. */
@NullMarked
package dev.mongogate.server.logs;

import org.jspecify.annotations.NullMarked;
