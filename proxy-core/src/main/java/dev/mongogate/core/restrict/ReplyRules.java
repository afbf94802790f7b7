package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.command.Needs;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import java.util.EnumSet;
import java.util.Set;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * What must not come back in the replies to one command.
 *
 * @param hidden the paths to cut from the documents that it returns
 * @param hiddenMayCome whether the server may rightly send those, since it could not be told to leave them out
 * @param hiddenInOwnWrite null unless its errors are about documents that the user writes and may read, but for these paths
 * @param masks for documents that no server can be told to mask, such as that of a {@code findAndModify}
 * @param summary set if a pipeline stands in for the command. Its one result is then the reply, or else this is.
 * @param reference names its errors in the operator's log. It depends on the request and its user alone, so it tells nothing.
 */
public record ReplyRules(
        Hidden hidden,
        boolean hiddenMayCome,
        Texts texts,
        @Nullable Hidden hiddenInOwnWrite,
        Masks masks,
        @Nullable BsonDocument summary,
        int reference) {
    private static final Set<OnRows> OWN_WRITES =
            EnumSet.of(OnRows.INSERT, OnRows.UPDATE, OnRows.FIND_AND_MODIFY, OnRows.BULK_WRITE, OnRows.AGGREGATE);

    /** Which of the server's error messages may hold what the user may not see. */
    public enum Texts {
        /** It touches no such data, but a server that finds it unlike the first try quotes that one's write. */
        OF_A_RETRY,
        ANY
    }

    /** What restricting a command has found out about its results. */
    record Results(
            Hidden hidden, boolean hiddenMayCome, @Nullable BsonDocument summary) {
        static final Results PLAIN = without(Hidden.NONE);

        static Results without(Hidden hidden) {
            return new Results(hidden.withoutMasks(), false, null);
        }
    }

    /** Null if the replies can hold nothing of the kind. */
    static @Nullable ReplyRules of(
            Command command, CommandSpec spec, Needs needs, Caller caller, Results results, Masks masks) {
        if (needs.restrictions().isEmpty() && !caller.hasSecrets()) {
            return null;
        }
        // An unacknowledged write's error is fetched by a later command, and a transaction's may come with its end.
        boolean near = !needs.restrictions().isEmpty()
                || spec.answer() == Answer.LAST_ERROR
                || spec.transactions() == Transactions.ENDS
                || needs.needed().stream().anyMatch(need -> caller.mayHaveSecretsIn(need.resource()));
        if (!near && !command.transaction().isRetryableWrite()) {
            return null;
        }
        boolean own = (OWN_WRITES.contains(spec.onRows()) || hasResultsInCursor(command, spec))
                && needs.restrictions().values().stream().noneMatch(AccessScope::blind);
        Hidden inWrites =
                needs.restrictions().values().stream().map(AccessScope::hidden).reduce(Hidden.NONE, Hidden::and);
        // A cursor's id is the server's choice.
        int request =
                command.checksum(field -> !GenericArguments.isOrdinary(field.name()) && spec.onRows() != OnRows.CURSOR);
        return new ReplyRules(
                results.hidden,
                results.hiddenMayCome,
                near ? Texts.ANY : Texts.OF_A_RETRY,
                own ? inWrites : null,
                masks,
                results.summary,
                31 * request + caller.userIds().hashCode());
    }

    /** Whether the cursor in its reply holds the results of writes, and no documents. */
    public static boolean hasResultsInCursor(Command command, CommandSpec spec) {
        return spec.onRows() == OnRows.BULK_WRITE
                || (spec.onRows() == OnRows.CURSOR
                        && command.string("collection", "").equals("$cmd.bulkWrite"));
    }
}
