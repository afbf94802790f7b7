package dev.mongogate.server.fuzz;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonBinaryReader;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.codecs.BsonValueCodec;
import org.bson.codecs.DecoderContext;

/** Where the view and {@code bson}'s own reader both accept a document, they see the same fields at the same places. */
public final class FuzzBson {
    private FuzzBson() {}

    public static void fuzzerTestOneInput(byte[] input) {
        List<String> ours = new ArrayList<>();
        try {
            BsonView view = BsonView.of(input);
            view.toDocument();
            walk(view, ours);
        } catch (MalformedMessage refused) {
            return;
        }
        List<String> theirs = new ArrayList<>();
        try (BsonBinaryReader reader = new BsonBinaryReader(ByteBuffer.wrap(input))) {
            walk(reader, false, theirs);
        }
        if (!ours.equals(theirs)) {
            throw new AssertionError(ours + " is not " + theirs);
        }
    }

    private static void walk(BsonView view, List<String> seen) {
        for (Field field : view) {
            if (field.type() == Field.DOCUMENT || field.type() == Field.ARRAY) {
                walk(field.type() == Field.ARRAY ? field.array() : field.document(), seen);
            }
            seen.add(field.type() + " to " + field.end() + (field.type() == Field.STRING ? field.string() : ""));
        }
    }

    private static void walk(BsonBinaryReader reader, boolean array, List<String> seen) {
        if (array) {
            reader.readStartArray();
        } else {
            reader.readStartDocument();
        }
        for (BsonType type = reader.readBsonType(); type != BsonType.END_OF_DOCUMENT; type = reader.readBsonType()) {
            if (!array) {
                reader.skipName();
            }
            String text = "";
            if (type.isContainer()) {
                walk(reader, type == BsonType.ARRAY, seen);
            } else if (new BsonValueCodec()
                            .decode(reader, DecoderContext.builder().build())
                    instanceof BsonString string) {
                text = string.getValue();
            }
            seen.add(type.getValue() + " to " + reader.getBsonInput().getPosition() + text);
        }
        if (array) {
            reader.readEndArray();
        } else {
            reader.readEndDocument();
        }
    }
}
