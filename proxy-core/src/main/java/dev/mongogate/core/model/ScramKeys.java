package dev.mongogate.core.model;

import java.util.Base64;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNumber;
import org.bson.BsonString;

/** What a server keeps of a password for one mechanism. The strings are Base64. */
public record ScramKeys(int iterationCount, String salt, String storedKey, String serverKey) {
    public static ScramKeys fromBson(BsonDocument document, Mechanism mechanism) {
        if (!(document.get("iterationCount") instanceof BsonNumber count) || count.intValue() < 1) {
            throw ErrorCode.BAD_VALUE.error(mechanism + " needs a positive iterationCount");
        }
        return new ScramKeys(
                count.intValue(),
                base64(document, "salt", 0),
                base64(document, "storedKey", mechanism.keyLength()),
                base64(document, "serverKey", mechanism.keyLength()));
    }

    public BsonDocument toBson() {
        return new BsonDocument("iterationCount", new BsonInt32(iterationCount))
                .append("salt", new BsonString(salt))
                .append("storedKey", new BsonString(storedKey))
                .append("serverKey", new BsonString(serverKey));
    }

    @Override
    public String toString() {
        return "ScramKeys[hidden]";
    }

    private static String base64(BsonDocument document, String key, int expectedLength) {
        String text = Documents.string(document, key);
        int length;
        try {
            length = Base64.getDecoder().decode(text).length;
        } catch (IllegalArgumentException e) {
            length = 0;
        }
        if (length == 0 || (expectedLength > 0 && length != expectedLength)) {
            throw ErrorCode.BAD_VALUE.error(
                    key + " is not Base64" + (expectedLength > 0 ? " of " + expectedLength + " bytes" : ""));
        }
        return text;
    }
}
