package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.backend.Cursors;
import dev.mongogate.server.backend.Link;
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
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Sends an allowed request to the backend and passes the replies on as they arrive. */
final class Relay implements Link.Receiver {
    /** The member is not primary, or is shutting down. */
    private static final Set<Integer> STATE_CHANGED = Set.of(91, 189, 10058, 10107, 11600, 11602, 13435, 13436);
    /** Not found, capped position lost, plan killed, cursor killed. */
    private static final Set<Integer> CURSOR_GONE = Set.of(43, 136, 175, 237);

    private static final ActionSet DEFINES_VIEWS =
            ActionSet.of(Action.CREATE_COLLECTION, Action.COLL_MOD, Action.DROP_COLLECTION, Action.DROP_DATABASE);

    private final Exchange exchange;
    private final Gate gate;
    private final Channel client;
    private final boolean legacyExhaust;
    private final @Nullable UUID session;
    private Cursors.@Nullable Cursor continued;
    private @Nullable Link link;
    private boolean betweenBatches;
    private int lastReplyId;
    private boolean changesViews;
    private boolean changesAccounts;

    Relay(Exchange exchange) {
        this.exchange = exchange;
        this.gate = exchange.gate();
        this.client = exchange.connection().channel();
        this.legacyExhaust = exchange.request().isLegacyExhaust();
        this.session = exchange.command().session();
    }

    void start() {
        List<Changes.Script> scripts = exchange.changes().scripts();
        if (scripts.isEmpty()) {
            start(Map.of());
        } else {
            exchange.await(exchange.consult(link -> Scripts.readStored(link, scripts)), this::start);
        }
    }

    private void start(Map<String, List<BsonDocument>> storedScripts) {
        Edits edits = Rewrites.of(exchange, storedScripts);
        Route route = route();
        Links links = exchange.connection().links();
        Link ready = links.ready(route, exchange.caller());
        if (ready != null) {
            send(ready, edits);
        } else {
            exchange.await(links.acquire(route, exchange.caller()), acquired -> send(acquired, edits));
        }
    }

    @Override
    public void receive(ByteBuf bytes, ReplyScanner reply) {
        Link from = requireNonNull(link);
        if (betweenBatches && isCutOff(from)) {
            bytes.release();
            return;
        }
        boolean complete = reply.isComplete();
        boolean last = complete && !reply.hasMoreToCome() && !(legacyExhaust && reply.cursorCount() > 0);
        exchange.record().bytesOut += bytes.readableBytes();
        if (complete) {
            // Before the client has the last byte, since it may use the cursor on another connection at once.
            note(reply, from.member());
        }
        betweenBatches = complete;
        lastReplyId = reply.id();
        if (last && changesViews) {
            gate.views().noteChange();
        }
        if (last && changesAccounts) {
            // As on mongod, the change is in force by the time that it is acknowledged.
            from.detach();
            gate.accounts()
                    .reload()
                    .whenCompleteAsync(
                            (done, failure) -> {
                                client.writeAndFlush(bytes, client.voidPromise());
                                exchange.finish();
                            },
                            client.eventLoop());
            return;
        }
        client.writeAndFlush(bytes, client.voidPromise());
        if (last) {
            from.detach();
            exchange.finish();
        } else if (!client.isWritable()) {
            from.setReading(false);
        }
    }

    /** Drivers know how to retry after a lost connection, and part of a reply may be out already. */
    @Override
    public void lost() {
        if (!exchange.isDone()) {
            gate.backend().doubt(requireNonNull(link).member());
            client.close();
        }
    }

    /** Each batch of an exhaust cursor is judged as a {@code getMore} would be. Only hanging up stops the backend's stream. */
    private boolean isCutOff(Link from) {
        Decision.Refused refusal = gate.observe()
                ? null
                : Authorizer.refusalToContinue(
                        exchange.caller(),
                        exchange.connection().login().caller(),
                        exchange.record().db,
                        exchange.record().needed);
        if (refusal == null) {
            return false;
        }
        from.detach();
        from.channel().close();
        if (continued != null) {
            gate.cursors().remove(continued.id());
            Cursors.killInBackground(gate.backend(), client.eventLoop(), List.of(continued));
        }
        exchange.cutOff(legacyExhaust ? Request.Form.LEGACY_QUERY : Request.Form.MESSAGE, lastReplyId, refusal);
        return true;
    }

    private Route route() {
        String name = exchange.row().name();
        if (name.equals("getMore") && exchange.command().first().type() == Field.INT64) {
            continued = gate.cursors().get(exchange.command().first().longValue());
        }
        if (continued != null) {
            return Route.to(continued.member());
        }
        boolean aboutLastWrite =
                name.equals("getLastError") || name.equals("resetError") || name.equals("getPrevError");
        return aboutLastWrite ? exchange.connection().links().lastRoute() : Route.of(exchange);
    }

    private void send(Link to, Edits edits) {
        if (!to.isOpen()) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate lost its connection to the backend");
        }
        if (!exchange.confirmVerdict()) {
            return;
        }
        link = to;
        Request request = exchange.request();
        ClientConnection connection = exchange.connection();
        boolean acknowledged = request.expectsReply();
        connection.links().noteSent(to, acknowledged);
        connection.leftovers().noteCommand(exchange, to.member());
        noteCatalogWrites();
        Channel backend = to.channel();
        boolean watched = !acknowledged || connection.reader().holdsMemory();
        ChannelPromise promise = watched ? backend.newPromise() : backend.voidPromise();
        if (acknowledged) {
            to.attach(this, request.isCommand());
        }
        if (watched) {
            promise.addListener(written -> onWritten(written.isSuccess(), acknowledged));
        }
        exchange.disownFrame();
        edits.writeTo(backend, promise);
    }

    /** Ending an unacknowledged write only now is what holds back a client that is faster than the backend. */
    private void onWritten(boolean success, boolean acknowledged) {
        if (!success) {
            lost();
        } else if (!acknowledged) {
            exchange.finish();
        } else if (!exchange.isDone()) {
            exchange.connection().reader().releaseReservation();
        }
    }

    private void noteCatalogWrites() {
        List<Need> needed = exchange.record().needed;
        for (int i = 0; i < needed.size(); i++) {
            Need need = needed.get(i);
            if (DryRun.writesAccounts(need)) {
                AccountEvents.recordDirectWrite(exchange.connection().login().audit(), need);
                changesAccounts = true;
            }
            changesViews |= DEFINES_VIEWS.contains(need.action())
                    || need.resource().collection().equals("system.views");
        }
        if (changesViews) {
            gate.views().noteChange();
        }
    }

    private void note(ReplyScanner reply, ServerAddress member) {
        CommandRecord record = exchange.record();
        record.failed = !reply.isOk();
        record.errorCode = reply.code();
        if (reply.documents() >= 0) {
            record.documents = Math.max(0, record.documents) + reply.documents();
        }
        gate.backend().noteClusterTime(reply.clusterTime());
        if (reply.code() != 0 && STATE_CHANGED.contains(reply.code())) {
            gate.backend().doubt(member);
        }
        if (continued == null) {
            for (int i = 0; i < reply.cursorCount(); i++) {
                String namespace =
                        reply.cursorNamespace().isEmpty() ? record.db + "." + record.subject : reply.cursorNamespace();
                Facts.OpenCursor facts = new Facts.OpenCursor(
                        exchange.caller().userIds(), session, namespace, List.copyOf(record.needed));
                Cursors.Cursor cursor = new Cursors.Cursor(reply.cursorId(i), member, facts);
                exchange.connection().leftovers().noteOpened(cursor.id());
                keep(cursor);
                continued = legacyExhaust ? cursor : null;
            }
        } else if (reply.cursorCount() > 0) {
            keep(continued);
        } else if (reply.isOk() || CURSOR_GONE.contains(reply.code())) {
            gate.cursors().remove(continued.id());
            exchange.connection().leftovers().noteClosed(continued.id());
        }
    }

    private void keep(Cursors.Cursor cursor) {
        List<Cursors.Cursor> evicted = gate.cursors().put(cursor);
        if (!evicted.isEmpty()) {
            Cursors.killInBackground(gate.backend(), client.eventLoop(), evicted);
        }
    }
}
