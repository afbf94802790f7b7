/** Reading the access log: learning a policy from it, and reporting on it. */
@NullMarked
package dev.mongogate.server.analysis;

import org.jspecify.annotations.NullMarked;
