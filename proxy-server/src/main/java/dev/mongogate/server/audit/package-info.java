/** Writing the access log. */
@NullMarked
package dev.mongogate.server.audit;

import org.jspecify.annotations.NullMarked;
