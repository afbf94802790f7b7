/** What the deployment is: its members, their versions, and what they can do. */
@NullMarked
package dev.mongogate.server.backend;

import org.jspecify.annotations.NullMarked;
