/** Metrics and health checks. */
@NullMarked
package dev.mongogate.server.admin;

import org.jspecify.annotations.NullMarked;
