package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.model.ErrorCode;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The options of a command, statement or stage, in their order. Restricting it replaces some. */
public final class Options implements Part {
    private final Map<String, Part> parts = new LinkedHashMap<>();

    public Options put(String name, Part part) {
        parts.put(name, part);
        return this;
    }

    /** A value that the gate has written. */
    public Options put(String name, BsonValue value) {
        return put(name, new Part.Value(value));
    }

    public void remove(String name) {
        parts.remove(name);
    }

    public boolean has(String name) {
        return parts.containsKey(name);
    }

    public Set<String> names() {
        return parts.keySet();
    }

    public <T extends Part> @Nullable T get(String name, Class<T> kind) {
        return kind.cast(parts.get(name));
    }

    public <T extends Part> T require(String name, Class<T> kind) {
        T part = get(name, kind);
        if (part == null) {
            throw ErrorCode.FAILED_TO_PARSE.error("the field '" + name + "' is missing");
        }
        return part;
    }

    public Filter filter(String name) {
        return Objects.requireNonNullElse(get(name, Filter.class), Filter.EVERYTHING);
    }

    /** Where a literal lies in the command; null if it is absent. */
    public @Nullable Field literal(String name) {
        return parts.get(name) instanceof Part.Value value && value.write() instanceof Slice slice
                ? slice.field()
                : null;
    }

    public boolean flag(String name) {
        return parts.get(name) instanceof Part.Value value && BsonBoolean.TRUE.equals(value.write());
    }

    public long number(String name) {
        return has(name) ? require(name, Part.class).write().asNumber().longValue() : 0;
    }

    public String text(String name) {
        return require(name, Part.class).write().asString().getValue();
    }

    @Override
    public BsonDocument write() {
        BsonDocument document = new BsonDocument();
        parts.forEach((name, part) -> document.put(name, part.write()));
        return document;
    }
}
