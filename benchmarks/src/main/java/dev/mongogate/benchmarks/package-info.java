/** Benchmarks. They send load to loopback only, and stop by themselves. */
@NullMarked
package dev.mongogate.benchmarks;

import org.jspecify.annotations.NullMarked;
