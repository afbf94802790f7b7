package dev.mongogate.core;

import java.util.List;

/**
 * The answer of {@link AccessPolicy#decide}.
 *
 * @param message what a client would be told
 * @param missing each privilege that the user lacks, such as {@code "insert on shop.orders"}
 */
public record Verdict(boolean allowed, String message, List<String> missing) {}
