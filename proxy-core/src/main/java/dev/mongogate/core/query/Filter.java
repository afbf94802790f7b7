package dev.mongogate.core.query;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.bson.BsonDocument;

/** A query on documents. All of its clauses must hold. */
public record Filter(List<Clause> clauses) implements Part {
    public static final Filter EVERYTHING = new Filter(List.of());

    private static final Set<String> LOGICAL = Set.of("$and", "$or", "$nor");
    private static final Grammar TEXT =
            new Grammar().literals("$search $language").flags("$caseSensitive $diacriticSensitive");

    public sealed interface Clause {
        String key();

        Part operand();
    }

    public record Logical(String key, List<Filter> parts) implements Clause {
        @Override
        public Part operand() {
            return new Part.Each(parts);
        }
    }

    /** The key is the path. */
    public record OnPath(String key, Condition operand) implements Clause {}

    public record Computed(Expression operand) implements Clause {
        @Override
        public String key() {
            return "$expr";
        }
    }

    /** {@code $text} or {@code $jsonSchema}, which may look at any field. */
    public record OnDocument(String key, Part operand) implements Clause {}

    /** It looks at no field, or is the gate's own. */
    public record Plain(String key, Part operand) implements Clause {}

    public static Filter read(Field field, Input in) {
        return read(field.document(), in, true);
    }

    /** One for the elements of an array, where no expression may stand. */
    public static Filter readForElements(Field field, Input in) {
        return read(field.document(), in, false);
    }

    static boolean isLogical(String key) {
        return LOGICAL.contains(key);
    }

    public boolean isEmpty() {
        return clauses.isEmpty();
    }

    /** With each clause that is no {@link Logical} changed, at any depth. */
    public Filter map(UnaryOperator<Clause> change) {
        List<Clause> changed = new ArrayList<>(clauses.size());
        for (Clause clause : clauses) {
            changed.add(
                    clause instanceof Logical logical
                            ? new Logical(
                                    logical.key,
                                    logical.parts.stream()
                                            .map(part -> part.map(change))
                                            .toList())
                            : change.apply(clause));
        }
        return new Filter(changed);
    }

    /** Of the clauses that are no {@link Logical}, at any depth. */
    public boolean any(Predicate<Clause> test) {
        for (Clause clause : clauses) {
            if (clause instanceof Logical logical
                    ? logical.parts.stream().anyMatch(part -> part.any(test))
                    : test.test(clause)) {
                return true;
            }
        }
        return false;
    }

    @Override
    public BsonDocument write() {
        BsonDocument document = new BsonDocument();
        for (Clause clause : clauses) {
            if (document.put(clause.key(), clause.operand().write()) != null) {
                throw Input.twice(clause.key());
            }
        }
        return document;
    }

    private static Filter read(BsonView view, Input in, boolean ofDocuments) {
        List<Clause> clauses = new ArrayList<>(2);
        for (Field field : in.fields(view)) {
            clauses.add(clause(field, in, ofDocuments));
        }
        return new Filter(clauses);
    }

    private static Clause clause(Field field, Input in, boolean ofDocuments) {
        String key = field.name();
        if (!key.startsWith("$") || Condition.isOfReference(key)) {
            return new OnPath(key, Condition.read(field, in));
        }
        if (isLogical(key)) {
            return new Logical(
                    key,
                    in.items(field).stream()
                            .map(item -> read(item.document(), in, ofDocuments))
                            .toList());
        }
        if (!ofDocuments && (key.equals("$expr") || key.equals("$text"))) {
            throw ErrorCode.BAD_VALUE.error(key + " can only be applied to the top-level document");
        }
        return switch (key) {
            case "$expr" -> new Computed(Expression.read(field, in));
            case "$text" -> new OnDocument(key, TEXT.read(field, in));
            case "$jsonSchema" -> new OnDocument(key, Input.literal(field, in));
            case "$comment", "$sampleRate", "$alwaysTrue", "$alwaysFalse" -> new Plain(key, Input.literal(field, in));
            default -> throw Unsafe.unknown(key);
        };
    }
}
