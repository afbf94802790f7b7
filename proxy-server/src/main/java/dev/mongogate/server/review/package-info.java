/** Compares two policies by what they allow, and tests a policy against expectations. */
@NullMarked
package dev.mongogate.server.review;

import org.jspecify.annotations.NullMarked;
