package dev.mongogate.core.command;

import dev.mongogate.core.bson.Field;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.jspecify.annotations.Nullable;

/**
 * What makes a command part of a transaction, or a retryable write. Nothing else reads or writes these fields. Their presence is
 * what counts, since a server refuses every value but one.
 *
 * @param number its {@code txnNumber}
 * @param isInTransaction whether it has {@code autocommit}
 * @param starts whether it has {@code startTransaction}
 */
public record TransactionFields(@Nullable Field number, boolean isInTransaction, boolean starts) {
    public static final String START = "startTransaction";
    public static final String NUMBER = "txnNumber";
    static final String AUTOCOMMIT = "autocommit";

    private static final TransactionFields NONE = new TransactionFields(null, false, false);

    static TransactionFields of(Command command) {
        Field number = command.get(NUMBER);
        boolean inTransaction = command.has(AUTOCOMMIT);
        boolean starts = command.has(START);
        return number == null && !inTransaction && !starts
                ? NONE
                : new TransactionFields(number, inTransaction, starts);
    }

    /** For a command that the gate has written or decoded. */
    public static boolean isInTransaction(BsonDocument command) {
        return command.containsKey(AUTOCOMMIT);
    }

    public boolean isNumbered() {
        return number != null;
    }

    public boolean isRetryableWrite() {
        return isNumbered() && !isInTransaction;
    }

    /** Whether its transaction has begun, and so may hold locks that others wait for. */
    public boolean continues() {
        return isInTransaction && !starts;
    }

    /** Makes another command a later one of the same transaction. */
    public BsonDocument addTo(BsonDocument command) {
        return command.append(
                        NUMBER, new BsonInt64(Field.required(number, NUMBER).longValue()))
                .append(AUTOCOMMIT, BsonBoolean.FALSE);
    }
}
