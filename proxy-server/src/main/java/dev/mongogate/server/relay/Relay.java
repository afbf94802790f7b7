package dev.mongogate.server.relay;

import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Sight;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.judge.RecentViews;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.ReplyScanner;
import dev.mongogate.server.wire.Request;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPromise;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Sends an allowed request to a member, and passes the replies on as they arrive. */
public record Relay(
        Cluster backend,
        ClusterClock clock,
        Cursors cursors,
        RecentViews views,
        Supplier<CompletableFuture<?>> reloadAccounts) {
    /** The member is not primary, or is shutting down. */
    private static final Set<Integer> STATE_CHANGED = Set.of(91, 189, 10058, 10107, 11600, 11602, 13435, 13436);
    /** Not found, capped position lost, plan killed, cursor killed. */
    private static final Set<Integer> CURSOR_GONE = Set.of(43, 136, 175, 237);

    private static final ActionSet DEFINES_VIEWS =
            ActionSet.of(Action.CREATE_COLLECTION, Action.COLL_MOD, Action.DROP_COLLECTION, Action.DROP_DATABASE);

    /** Where the replies go. */
    public interface Recipient {
        /** Takes over the bytes, and says whether more are welcome now. */
        boolean deliver(ByteBuf bytes);

        /** Who the user is by now. */
        Caller caller();

        /** The same, but a token that has run out still counts. */
        default Caller callerDespiteExpiry() {
            return caller();
        }

        ConnectionAudit audit();

        /** Whether the request counts against the memory budget until {@link #requestSent}. */
        boolean holdsRequestMemory();

        void requestSent();

        void cursorOpened(long id);
    }

    /** How it ended. */
    public sealed interface Outcome {}

    public record Delivered() implements Outcome {}

    /** Part of a reply may be out already. Drivers know how to retry after a lost connection. */
    public record Lost() implements Outcome {}

    /** A stream's next batch was refused. The refusal is to answer the last reply. */
    public record CutOff(Decision.Refused refusal, Request.Form form, int lastReplyId) implements Outcome {}

    /** Uses up the caller's reference to the frame. What the replies say goes into the record. */
    public CompletableFuture<Outcome> send(
            Cleared cleared,
            Request request,
            Edits edits,
            MemberConnection member,
            Recipient client,
            CommandRecord record) {
        Transfer transfer = new Transfer(cleared, request, member, client, record);
        transfer.start(request, edits);
        return transfer.outcome;
    }

    private final class Transfer implements MemberConnection.Receiver {
        private final CompletableFuture<Outcome> outcome = new CompletableFuture<>();
        private final MemberConnection member;
        private final Recipient client;
        private final CommandRecord record;
        private final Caller caller;
        private final List<Need> needed;
        private final @Nullable UUID session;
        private final boolean dryRun;
        private final boolean legacyExhaust;
        private final boolean tails;
        private final boolean changesViews;
        private final boolean changesAccounts;
        private final Map<Need, Sight> restrictions;
        private final @Nullable RedactedReply redacted;
        private final Request.Form form;
        private CursorTable.@Nullable Cursor continued;
        private boolean betweenBatches;
        private int lastReplyId;

        Transfer(Cleared cleared, Request request, MemberConnection member, Recipient client, CommandRecord record) {
            this.member = member;
            this.client = client;
            this.record = record;
            this.caller = cleared.caller();
            this.needed = cleared.needed();
            this.session = cleared.command().session();
            this.dryRun = cleared.dryRun();
            this.legacyExhaust = request.isLegacyExhaust();
            this.tails = request.awaitsData();
            this.continued = cursors.continuedBy(cleared);
            this.restrictions = cleared.restriction().sights();
            Hidden hidden = cleared.restriction().reply();
            this.redacted = hidden == null ? null : new RedactedReply(hidden);
            this.form = request.form();
            // A cursor may wait for data beyond the end of its user.
            this.betweenBatches = continued != null && caller.expires();
            this.lastReplyId = request.frame().getIntLE(4);
            this.changesViews = mayChangeViews(cleared);
            this.changesAccounts = AccountEvents.recordDirectWrites(client.audit(), needed);
        }

        void start(Request request, Edits edits) {
            boolean acknowledged = request.expectsReply();
            if (changesViews) {
                views.noteChange();
            }
            Channel channel = member.channel();
            boolean watched = !acknowledged || client.holdsRequestMemory();
            ChannelPromise promise = watched ? channel.newPromise() : channel.voidPromise();
            if (acknowledged) {
                member.attach(this, request.isCommand());
            }
            if (watched) {
                promise.addListener(written -> onWritten(written.isSuccess(), acknowledged));
            }
            edits.writeTo(channel, promise);
        }

        @Override
        public void receive(ByteBuf piece, ReplyScanner reply) {
            if (betweenBatches && isCutOff()) {
                piece.release();
                return;
            }
            betweenBatches = reply.isComplete();
            lastReplyId = reply.id();
            if (redacted != null) {
                redacted.add(piece);
                if (!reply.isComplete()) {
                    return;
                }
            }
            ByteBuf bytes = redacted == null ? piece : redacted.whole();
            record.bytesOut += bytes.readableBytes();
            if (reply.isComplete()) {
                // Before the client has the last byte, since it may use the cursor on another connection at once.
                note(reply);
            }
            if (reply.isComplete() && !reply.hasMoreToCome() && !(legacyExhaust && reply.cursorCount() > 0)) {
                end(bytes);
            } else if (!client.deliver(bytes)) {
                member.setReading(false);
            }
        }

        @Override
        public void lost() {
            outcome.complete(new Lost());
        }

        private void end(ByteBuf lastBytes) {
            member.detach();
            if (changesViews) {
                views.noteChange();
            }
            if (changesAccounts) {
                // As on mongod, the change is in force by the time that it is acknowledged.
                reloadAccounts
                        .get()
                        .whenCompleteAsync(
                                (done, failure) -> deliverLast(lastBytes),
                                member.channel().eventLoop());
            } else {
                deliverLast(lastBytes);
            }
        }

        private void deliverLast(ByteBuf bytes) {
            client.deliver(bytes);
            outcome.complete(new Delivered());
        }

        /** Ending an unacknowledged write only now is what holds back a client that is faster than the backend. */
        private void onWritten(boolean success, boolean acknowledged) {
            if (!success) {
                lost();
            } else if (!acknowledged) {
                outcome.complete(new Delivered());
            } else if (!outcome.isDone()) {
                client.requestSent();
            }
        }

        /** Each batch of an exhaust cursor is judged as a {@code getMore} would be. Only hanging up stops the backend's stream. */
        private boolean isCutOff() {
            Decision.Refused refusal =
                    dryRun ? null : Authorizer.refusalToContinue(caller, callerNow(), record.db, needed);
            if (refusal == null) {
                return false;
            }
            member.detach();
            member.channel().close();
            if (continued != null) {
                cursors.kill(List.of(continued));
            }
            outcome.complete(new CutOff(refusal, form, lastReplyId));
            return true;
        }

        /** The reply to a command that came in time is delivered, so that the cursor outlasts its token. */
        private Caller callerNow() {
            return record.bytesOut == 0 ? client.callerDespiteExpiry() : client.caller();
        }

        private void note(ReplyScanner reply) {
            record.failed = !reply.isOk();
            record.errorCode = reply.code();
            if (reply.documents() >= 0) {
                record.documents = Math.max(0, record.documents) + reply.documents();
            }
            clock.note(reply.clusterTime());
            if (reply.code() != 0 && STATE_CHANGED.contains(reply.code())) {
                backend.doubt(member.member());
            }
            if (continued == null) {
                noteOpened(reply);
            } else if (reply.cursorCount() > 0) {
                cursors.keep(continued);
            } else if (reply.isOk() || CURSOR_GONE.contains(reply.code())) {
                cursors.forget(continued.id());
            }
        }

        private void noteOpened(ReplyScanner reply) {
            for (int i = 0; i < reply.cursorCount(); i++) {
                String namespace =
                        reply.cursorNamespace().isEmpty() ? record.db + "." + record.subject : reply.cursorNamespace();
                CursorTable.Cursor cursor = new CursorTable.Cursor(
                        reply.cursorId(i),
                        member.member(),
                        new Facts.OpenCursor(caller.userIds(), session, namespace, List.copyOf(needed), restrictions),
                        tails);
                client.cursorOpened(cursor.id());
                cursors.keep(cursor);
                continued = legacyExhaust ? cursor : null;
            }
        }
    }

    private static boolean mayChangeViews(Cleared cleared) {
        for (int i = 0; i < cleared.needed().size(); i++) {
            Need need = cleared.needed().get(i);
            if (DEFINES_VIEWS.contains(need.action())
                    || need.resource().collection().equals("system.views")) {
                return true;
            }
        }
        return false;
    }
}
