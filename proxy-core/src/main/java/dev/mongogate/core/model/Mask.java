package dev.mongogate.core.model;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the holder of a grant sees in the place of a field's value. */
public enum Mask {
    LAST4,
    HASH,
    REDACT,
    NULL;

    public static List<String> names() {
        return Stream.of(values()).map(Mask::toString).toList();
    }

    public static @Nullable Mask named(String name) {
        return names().contains(name) ? valueOf(name.toUpperCase(Locale.ROOT)) : null;
    }

    /** One that tells no more than either of the two. */
    public Mask and(Mask other) {
        return this == other ? this : REDACT;
    }

    /** Whether it tells more of a value than that there is one. */
    public boolean tellsOfTheValue() {
        return this == LAST4 || this == HASH;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
