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

    /** The field, unless it is null, which mongod takes for absent in most options. */
    default @Nullable Field given(String name) {
        Field field = get(name);
        return field == null || field.isNull() ? null : field;
    }

    /** The document or array of this name, if there is one. */
    default @Nullable BsonView contents(String name) {
        Field field = get(name);
        return field == null ? null : field.contents();
    }

    default String string(String name, String fallback) {
        Field field = given(name);
        return field == null ? fallback : field.string();
    }
}
