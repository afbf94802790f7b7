package dev.mongogate.server.backend;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;

/** The backend's refusal of a command that the gate ran for a client. The client gets it as it is, to retry by its code. */
public final class BackendError extends CommandError {
    private static final long serialVersionUID = 1;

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
    boolean isFinal() {
        int code = reply.getNumber("code", new BsonInt32(0)).intValue();
        return code == ErrorCode.UNAUTHORIZED.number() || code == ErrorCode.COMMAND_NOT_FOUND.number();
    }

    @Override
    public BsonDocument toReply() {
        return reply.clone();
    }
}
