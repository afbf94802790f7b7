/** A policy's identity providers, and the people that they vouch for, as values. */
@NullMarked
package dev.mongogate.core.identity;

import org.jspecify.annotations.NullMarked;
