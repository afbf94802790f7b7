package dev.mongogate.core.model;

import static java.util.Objects.requireNonNull;

import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt32;
import org.bson.BsonString;

/** An error for the client. It is an answer rather than a fault, so it has no stack trace. */
public class CommandError extends RuntimeException {
    private static final long serialVersionUID = 1;
    private static final int EXCERPT_LENGTH = 200;

    private final ErrorCode code;

    protected CommandError(ErrorCode code, String message) {
        super(message, null, false, false);
        this.code = code;
    }

    /** Bounds a client's text before it goes into a message. */
    public static String excerpt(String text) {
        return text.length() <= EXCERPT_LENGTH ? text : text.substring(0, EXCERPT_LENGTH) + "...";
    }

    public ErrorCode code() {
        return code;
    }

    @Override
    public String getMessage() {
        return requireNonNull(super.getMessage());
    }

    public BsonDocument toReply() {
        return new BsonDocument("ok", new BsonDouble(0))
                .append("errmsg", new BsonString(getMessage()))
                .append("code", new BsonInt32(code.number()))
                .append("codeName", new BsonString(code.codeName()));
    }
}
