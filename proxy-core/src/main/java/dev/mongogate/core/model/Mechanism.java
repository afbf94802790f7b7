package dev.mongogate.core.model;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The SCRAM mechanisms, with the iteration counts that mongod uses by default. */
public enum Mechanism {
    SCRAM_SHA_1("SHA-1", 20, 10_000),
    SCRAM_SHA_256("SHA-256", 32, 15_000);

    private final String digest;
    private final int keyLength;
    private final int iterations;

    Mechanism(String digest, int keyLength, int iterations) {
        this.digest = digest;
        this.keyLength = keyLength;
        this.iterations = iterations;
    }

    public static @Nullable Mechanism named(String name) {
        return Arrays.stream(values())
                .filter(each -> each.toString().equals(name))
                .findAny()
                .orElse(null);
    }

    public String digest() {
        return digest;
    }

    public int keyLength() {
        return keyLength;
    }

    public int iterations() {
        return iterations;
    }

    @Override
    public String toString() {
        return "SCRAM-" + digest;
    }
}
