package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.restrict.ReplyRules;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.relay.ReplyFilter;
import dev.mongogate.server.wire.ReplyScanner;
import dev.mongogate.server.wire.Request;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Follows the replies to one forwarded command. It notes what they tell of cursors, the member and the time, and ends a stream
 * whose user has lost the right to it. The command's bytes go once they are sent, so it reads them only as it is made.
 */
final class ReplyObserver implements Relay.Observer {
    /** The member is not primary, or is shutting down. */
    private static final Set<Integer> STATE_CHANGED = Set.of(91, 189, 10058, 10107, 11600, 11602, 13435, 13436);
    /** Not found, capped position lost, plan killed, cursor killed. */
    private static final Set<Integer> CURSOR_GONE = Set.of(43, 136, 175, 237);

    private static final ActionSet DEFINES_VIEWS =
            ActionSet.of(Action.CREATE_COLLECTION, Action.COLL_MOD, Action.DROP_COLLECTION, Action.DROP_DATABASE);

    private final SharedState shared;
    private final Reader client;
    private final ServerAddress member;
    private final CommandRecord record;
    private final JudgedCommand judged;
    private final @Nullable UUID session;
    private final @Nullable ReplyScreen screen;
    private final @Nullable ReplyFilter filter;
    private final boolean legacyExhaust;
    private final boolean tails;
    private final boolean changesViews;
    private final boolean changesAccounts;
    private CursorTable.@Nullable Cursor continued;
    private Decision.@Nullable Refused refusal;
    private boolean first = true;

    /** The client, as far as its replies concern it. */
    interface Reader {
        /** Who the user is by now. */
        Caller caller();

        /** The same, but a token that has run out still counts. */
        Caller callerDespiteExpiry();

        ConnectionAudit audit();

        Origin origin();

        void cursorOpened(long id);
    }

    ReplyObserver(
            SharedState shared,
            JudgedCommand judged,
            Request request,
            ServerAddress member,
            Reader client,
            CommandRecord record) {
        this.shared = shared;
        this.client = client;
        this.member = member;
        this.record = record;
        this.judged = judged;
        this.session = judged.command().session();
        this.legacyExhaust = request.isLegacyExhaust();
        this.tails = request.awaitsData();
        this.continued = shared.cursors().continuedBy(judged);
        if (continued != null) {
            record.views = continued.views();
        }
        this.screen = screenFor(judged, shared.metrics());
        ErrorLabel label =
                request.isCommand() && shared.presented().bridges(judged.deployment()) ? ErrorLabel.of(judged) : null;
        this.filter = screen == null ? label : label == null ? screen : screen.andThen(label);
        this.changesAccounts = AccountEvents.recordDirectWrites(client.audit(), judged.needed());
        this.changesViews = mayChangeViews(judged);
        if (changesViews) {
            shared.views().noteChange();
        }
    }

    /** Why the stream was ended. */
    Decision.Refused refusal() {
        return requireNonNull(refusal);
    }

    /** Each batch of an exhaust cursor is judged as a {@code getMore} would be. So is one that waited beyond the end of its user. */
    @Override
    public boolean admitsReply() {
        if (first && (continued == null || !judged.caller().expires())) {
            return true;
        }
        // The reply to a command that came in time is delivered, so that the cursor outlasts its token.
        Caller now = first ? client.callerDespiteExpiry() : client.caller();
        refusal = judged.enforcement().refusalToContinue(judged.caller(), now, record.db, judged.needed());
        if (refusal != null && continued != null) {
            shared.cursors().kill(List.of(continued));
        }
        return refusal == null;
    }

    @Override
    public @Nullable ReplyFilter filter() {
        return filter;
    }

    @Override
    public void onReply(ReplyScanner reply) {
        first = false;
        record.failed = !reply.isOk();
        record.errorCode = reply.code();
        // The n of a command that only reads is a count, and no document has come back.
        boolean isSummary = screen != null && screen.rules().summary() != null;
        if (reply.documents() >= 0
                && !isSummary
                && (!reply.isCount() || judged.writes() || judged.needed().isEmpty())) {
            record.documents = Math.max(0, record.documents) + reply.documents();
        }
        shared.clusterTime().note(reply.clusterTime());
        if (reply.code() != 0 && STATE_CHANGED.contains(reply.code())) {
            shared.backend().suspect(member);
        }
        if (continued == null) {
            noteOpened(reply);
        } else if (reply.cursorCount() > 0) {
            shared.cursors().keep(continued.usedFrom(client.origin()));
        } else if (reply.isOk() || CURSOR_GONE.contains(reply.code())) {
            shared.cursors().forget(continued.id());
        }
    }

    /** As on mongod, a change of accounts is in force by the time that it is acknowledged. */
    @Override
    public @Nullable CompletableFuture<?> beforeLastReply() {
        for (int i = 0; changesViews && i < judged.needed().size(); i++) {
            String db = judged.needed().get(i).resource().onlyDatabase();
            shared.views().noteChangeIn(db == null ? record.db : db);
        }
        return changesAccounts ? shared.reloadAccounts().get() : null;
    }

    @Override
    public void onDelivered(int bytes) {
        record.bytesOut += bytes;
    }

    private void noteOpened(ReplyScanner reply) {
        for (int i = 0; i < reply.cursorCount(); i++) {
            String namespace =
                    reply.cursorNamespace().isEmpty() ? record.db + "." + record.subject : reply.cursorNamespace();
            Facts.OpenCursor facts = new Facts.OpenCursor(
                    judged.caller().userIds(),
                    session,
                    namespace,
                    List.copyOf(judged.needed()),
                    judged.restriction().scopes(),
                    screen == null ? Hidden.NONE : screen.rules().hidden(),
                    judged.context());
            CursorTable.Cursor cursor =
                    new CursorTable.Cursor(reply.cursorId(i), member, facts, tails, record.views, client.origin());
            client.cursorOpened(cursor.id());
            shared.cursors().keep(cursor);
            continued = legacyExhaust ? cursor : null;
        }
    }

    private static @Nullable ReplyScreen screenFor(JudgedCommand judged, Metrics metrics) {
        ReplyRules rules = judged.restriction().reply();
        return rules == null
                ? null
                : new ReplyScreen(
                        rules,
                        ReplyRules.hasResultsInCursor(judged.command(), judged.spec()),
                        metrics::hiddenFieldCaught,
                        () -> judged.spec().name() + " by "
                                + Words.printable(judged.caller().users().toString()));
    }

    private static boolean mayChangeViews(JudgedCommand judged) {
        for (int i = 0; i < judged.needed().size(); i++) {
            Need need = judged.needed().get(i);
            if (DEFINES_VIEWS.contains(need.action())
                    || need.resource().collection().equals("system.views")) {
                return true;
            }
        }
        return false;
    }
}
