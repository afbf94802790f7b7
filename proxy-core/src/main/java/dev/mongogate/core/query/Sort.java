package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** An order of documents. */
public record Sort(List<Key> keys) implements Part {
    /** Its order is 1, -1, or a {@code $meta}. */
    public record Key(String path, Part order) {
        public boolean readsPath() {
            return order instanceof Part.Value && !path.equals("$natural");
        }
    }

    public static Sort read(Field field, Input in) {
        return new Sort(in.fields(field.document()).stream()
                .map(key -> new Key(key.name(), order(key, in)))
                .toList());
    }

    @Override
    public BsonValue write() {
        BsonDocument document = new BsonDocument();
        for (Key key : keys) {
            if (document.put(key.path, key.order.write()) != null) {
                throw Input.twice(key.path);
            }
        }
        return document;
    }

    private static Part order(Field key, Input in) {
        if (key.name().startsWith("$") && !key.is("$natural") && !key.name().matches("\\$(id|ref|db)")) {
            throw Unsafe.unknown(key.name());
        }
        if ("$meta".equals(Input.operatorOf(key))) {
            return Expression.read(key, in);
        }
        if (!Input.isNumeric(key) || Math.abs(Input.wholeValue(key)) != 1) {
            throw ErrorCode.BAD_VALUE.error("a sort key's order must be 1, -1 or a $meta");
        }
        return Input.wholeNumber(key, in);
    }
}
