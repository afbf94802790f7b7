package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonValue;

/** A part of a command that has been understood. */
public interface Part {
    /** What is sent for it. A literal in it is a {@link Slice}. */
    BsonValue write();

    /** Reads one kind of part. */
    interface Reader {
        Part read(Field field, Input in);
    }

    /** A flag, number or name in its one form; a literal; or something of the gate's own. */
    record Value(BsonValue write) implements Part {}

    /** An array of parts. */
    record Each(List<? extends Part> parts) implements Part {
        @Override
        public BsonValue write() {
            BsonArray items = new BsonArray(parts.size());
            parts.forEach(part -> items.add(part.write()));
            return items;
        }

        public static Reader of(Reader element) {
            return (field, in) -> new Each(
                    in.items(field).stream().map(item -> element.read(item, in)).toList());
        }
    }
}
