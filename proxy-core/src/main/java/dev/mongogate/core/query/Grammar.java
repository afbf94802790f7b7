package dev.mongogate.core.query;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The options that a command, statement or stage may have, and how each is read. It does not change once it is built. */
public final class Grammar implements Part.Reader {
    private static final Set<String> NULL_IS_A_VALUE =
            Set.of("default", "groupBy", "startWith", "partitionBy", "newRoot");

    private final Map<String, Part.Reader> readers = new HashMap<>();

    /** The names are parted by spaces. */
    public Grammar with(String names, Part.Reader reader) {
        Stream.of(names.split(" ")).forEach(name -> readers.put(name, reader));
        return this;
    }

    public Grammar flags(String names) {
        return with(names, Input::flag);
    }

    public Grammar numbers(String names) {
        return with(names, Input::wholeNumber);
    }

    public Grammar texts(String names) {
        return with(names, Input::text);
    }

    public Grammar literals(String names) {
        return with(names, Input::literal);
    }

    public Grammar expressions(String names) {
        return with(names, Expression::read);
    }

    public Grammar and(Grammar more) {
        readers.putAll(more.readers);
        return this;
    }

    public Part.@Nullable Reader readerOf(String name) {
        return readers.get(name);
    }

    @Override
    public Options read(Field field, Input in) {
        return read(field.document(), in, name -> false);
    }

    /** An option that is null is left out, as servers take it for absent. */
    public Options read(BsonView holder, Input in, Predicate<String> readElsewhere) {
        Options options = new Options();
        for (Field field : in.fields(holder)) {
            String name = field.name();
            if (readElsewhere.test(name)) {
                continue;
            }
            Part.Reader reader = readers.get(name);
            if (reader == null) {
                throw new Unsafe("the option " + Unsafe.quoted(name) + " is not allowed");
            }
            if (!field.isNull() || NULL_IS_A_VALUE.contains(name)) {
                options.put(name, reader.read(field, in));
            }
        }
        return options;
    }
}
