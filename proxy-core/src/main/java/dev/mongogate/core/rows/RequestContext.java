package dev.mongogate.core.rows;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The values that an application names in a command's comment, for the rules that say {@code $context}. Each is a scalar. */
public record RequestContext(Map<String, BsonValue> values) {
    public static final RequestContext NONE = new RequestContext(Map.of());

    /** The key that stands for such a value in a rule. */
    static final String REFERENCE = "$context";

    public boolean isEmpty() {
        return values.isEmpty();
    }

    /** A name to which the two give different values, or null. */
    public @Nullable String conflictWith(RequestContext other) {
        for (Map.Entry<String, BsonValue> each : values.entrySet()) {
            BsonValue theirs = other.values.get(each.getKey());
            if (theirs != null && !Scalars.equal(each.getValue(), theirs)) {
                return each.getKey();
            }
        }
        return null;
    }

    /** With those of the other's values that this one lacks. */
    public RequestContext and(RequestContext other) {
        if (values.keySet().containsAll(other.values.keySet())) {
            return this;
        }
        Map<String, BsonValue> both = new TreeMap<>(other.values);
        both.putAll(values);
        return new RequestContext(both);
    }

    /** The name that a rule's value refers to; null if it is a plain value. */
    public static @Nullable String nameIn(BsonValue value) {
        return value instanceof BsonDocument reference && reference.get(REFERENCE) instanceof BsonString name
                ? name.getValue()
                : null;
    }

    /** The filter with these values in it. A condition that refers to a missing one matches nothing. */
    RowFilter bind(RowFilter filter) {
        if (filter instanceof RowFilter.Condition condition) {
            List<BsonValue> bound = new ArrayList<>(condition.values());
            for (int i = 0; i < bound.size(); i++) {
                BsonValue value = bind(bound.get(i));
                if (value == null || (condition.isRange() && !Scalars.isOrdered(value))) {
                    return RowFilter.Any.NOTHING;
                }
                bound.set(i, value);
            }
            return new RowFilter.Condition(condition.path(), condition.operator(), bound);
        }
        List<RowFilter> parts =
                new ArrayList<>(filter instanceof RowFilter.All all ? all.parts() : ((RowFilter.Any) filter).parts());
        parts.replaceAll(this::bind);
        return filter instanceof RowFilter.All ? new RowFilter.All(parts) : new RowFilter.Any(parts);
    }

    @Nullable
    BsonValue bind(BsonValue value) {
        String name = nameIn(value);
        return name == null ? value : values.get(name);
    }
}
