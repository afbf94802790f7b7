package dev.mongogate.server.transport;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import java.util.Set;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;

/** The backend's refusal of a command that the gate ran for a client. The client gets it as it is, to retry by its code. */
public final class BackendError extends CommandError {
    private static final long serialVersionUID = 1;

    /** Unauthorized, CommandNotFound, CommandNotSupported, NotImplemented, and the refusals of DocumentDB and Atlas. */
    private static final Set<Integer> FINAL = Set.of(13, 59, 115, 238, 303, 8000);

    private final BsonDocument reply;

    private BackendError(BsonDocument reply) {
        super(
                ErrorCode.OPERATION_FAILED,
                reply.getString("errmsg", new BsonString("the backend failed")).getValue());
        this.reply = reply;
    }

    /** The reply, if it is a success. */
    public static BsonDocument check(BsonDocument reply) {
        if (!Documents.isOk(reply)) {
            throw new BackendError(reply);
        }
        return reply;
    }

    /** Whether asking again is of no use. */
    public boolean isFinal() {
        return FINAL.contains(reply.getNumber("code", new BsonInt32(0)).intValue());
    }

    @Override
    public BsonDocument toReply() {
        return reply.clone();
    }
}
