package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonType;

/** The envelope of every SASL message. A payload is binary, or Base64 text; the reply takes the same form. */
final class Sasl {
    private Sasl() {}

    static byte[] payload(BsonDocument message) {
        if (message.get("payload") instanceof BsonString text) {
            try {
                return Base64.getDecoder().decode(text.getValue());
            } catch (IllegalArgumentException e) {
                throw Scram.failed();
            }
        }
        return Documents.required(message, "payload", BsonType.BINARY)
                .asBinary()
                .getData();
    }

    /** Of PLAIN: whom to act as, the name and the password. It is empty if the payload is no UTF-8. */
    static String[] plainParts(BsonDocument message) {
        try {
            return UTF_8.newDecoder()
                    .decode(ByteBuffer.wrap(payload(message)))
                    .toString()
                    .split("\0", -1);
        } catch (CharacterCodingException | CommandError e) {
            return new String[0];
        }
    }

    static String text(BsonDocument message) {
        return new String(payload(message), UTF_8);
    }

    static BsonDocument reply(BsonDocument message, String payload, boolean done) {
        return reply(message, payload.getBytes(UTF_8), done);
    }

    static BsonDocument reply(BsonDocument message, byte[] payload, boolean done) {
        return new BsonDocument("conversationId", new BsonInt32(1))
                .append("done", BsonBoolean.valueOf(done))
                .append(
                        "payload",
                        message.isString("payload")
                                ? new BsonString(Base64.getEncoder().encodeToString(payload))
                                : new BsonBinary(payload));
    }
}
