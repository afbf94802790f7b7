package dev.mongogate.server.gate;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.command.TransactionFields;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.limits.Overloaded;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** What drivers send again by themselves. The gate never sends a command twice; it only tells a driver that it may. */
final class DriverRetries {
    static final String RETRYABLE_WRITE = "RetryableWriteError";
    static final String RESUMABLE_STREAM = "ResumableChangeStreamError";

    private DriverRetries() {}

    /** The label that makes a driver try again when the command could not be delivered. */
    static @Nullable String label(Command command) {
        TransactionFields transaction = command.transaction();
        if (!transaction.isNumbered()) {
            return null;
        }
        return transaction.isInTransaction()
                        && CommandTable.BUILT_IN.specFor(command.name()).transactions() != Transactions.ENDS
                ? "TransientTransactionError"
                : RETRYABLE_WRITE;
    }

    /** Whether a driver that loses its connection during this command of a session sends it, or the transaction that it begins, again. */
    static boolean followsAHangUp(JudgedCommand judged) {
        TransactionFields transaction = judged.command().transaction();
        if (transaction.isInTransaction()) {
            return transaction.starts();
        }
        return transaction.isNumbered() || (judged.spec().routing() == Routing.BY_PREFERENCE && !judged.writes());
    }

    /** The error's reply, with the command's label if the error says that the command was not delivered. */
    static BsonDocument reply(CommandError error, @Nullable String label) {
        BsonDocument reply = error.toReply();
        if (label != null && (error.code() == ErrorCode.HOST_UNREACHABLE || error instanceof Overloaded)) {
            BsonArray labels = reply.getArray("errorLabels", new BsonArray());
            labels.add(new BsonString(label));
            reply.append("errorLabels", labels);
        }
        return reply;
    }
}
