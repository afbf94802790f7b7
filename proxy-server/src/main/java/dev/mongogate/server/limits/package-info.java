/** What a policy limits for each user across its connections: its rate of commands, and their number. */
@NullMarked
package dev.mongogate.server.limits;

import org.jspecify.annotations.NullMarked;
