package dev.mongogate.server.limits;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import java.util.List;
import org.bson.BsonDocument;

/** A refusal for want of room. Nothing has been run, and its reply has the labels on which drivers back off and try again. */
public final class Overloaded extends CommandError {
    private static final long serialVersionUID = 1;

    public Overloaded(String message) {
        super(ErrorCode.RATE_LIMIT_EXCEEDED, message);
    }

    @Override
    public BsonDocument toReply() {
        return super.toReply()
                .append(
                        "errorLabels",
                        Documents.strings(List.of("SystemOverloadedError", "RetryableError", "NoWritesPerformed")));
    }
}
