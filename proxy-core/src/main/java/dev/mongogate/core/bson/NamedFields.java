package dev.mongogate.core.bson;

import org.jspecify.annotations.Nullable;

/** Something whose fields can be looked up by name. */
public interface NamedFields {
    @Nullable
    Field get(String name);

    default Field require(String name) {
        return Field.required(get(name), name);
    }

    default boolean has(String name) {
        return get(name) != null;
    }

    default boolean truthy(String name) {
        Field field = get(name);
        return field != null && field.truthy();
    }

    default String string(String name, String fallback) {
        Field field = get(name);
        return field == null ? fallback : field.string();
    }
}
