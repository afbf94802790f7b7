package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.answer.Asking;
import dev.mongogate.server.answer.Reply;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.limits.Overloaded;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.loop.Flow;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.DeferredStart;
import dev.mongogate.server.rewrite.Polls;
import dev.mongogate.server.route.Residue;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.ByteBuf;
import io.netty.channel.EventLoop;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One request on its way through the stages, which {@link #run} shows whole. It owns the frame until that is written to
 * the backend or the exchange ends. Once it has ended, by an answer, a failure or the client's leaving, no step runs.
 */
final class Exchange implements Lifetime {
    private static final Logger LOG = LoggerFactory.getLogger(Exchange.class);
    private static final int MAX_RUNS = 4;
    private static final ActionSet WATCHING = ActionSet.of(Action.CHANGE_STREAM);

    private final RequestStages stages;
    private final Client client;
    private final Ending ending;
    private final CommandRecord record = new CommandRecord();
    private final int requestId;
    private @Nullable ByteBuf frame;
    private @Nullable Request request;
    private Request.@Nullable Form replyForm;
    private Row row = CommandTable.UNKNOWN;
    private @Nullable String retryLabel;
    private @Nullable Cleared cleared;
    private @Nullable Edits edits;
    private @Nullable MemberConnection member;
    private int runs;
    private boolean hangUp;
    private boolean over;

    interface Ending {
        void onExchangeDone(boolean hangUp);
    }

    Exchange(RequestStages stages, Client client, ByteBuf frame, Ending ending) {
        this.stages = stages;
        this.client = client;
        this.ending = ending;
        this.frame = frame;
        this.requestId = frame.getIntLE(4);
        record.bytesIn = frame.readableBytes();
    }

    /** A request's whole way. */
    void run() {
        Flow.from(requireNonNull(frame), this)
                .await(this::unpack)
                .map(this::view)
                .await(this::survey)
                .await(this::judge)
                .map(this::clearOrRefuse)
                .map(this::sendAwayIfStopping)
                .await(this::limit)
                .await(this::answer)
                .map(this::replyIfAnswered)
                .await(this::rewrite)
                .await(this::route)
                .await(this::relay)
                .end(this::conclude, this::fail);
    }

    /** Whether its client has sent it and needs no more, so that it is to run even if the client has left. */
    boolean isUnacknowledged() {
        return request == null ? frame == null : !request.expectsReply();
    }

    void abandon() {
        record.interrupted = true;
        finish();
    }

    @Override
    public boolean isOver() {
        return over;
    }

    @Override
    public void execute(Runnable step) {
        EventLoop loop = client.channel.eventLoop();
        if (loop.inEventLoop()) {
            step.run();
        } else {
            loop.execute(step);
        }
    }

    private CompletableFuture<ByteBuf> unpack(ByteBuf bytes) {
        client.answerIn(Compression.compressorOf(bytes));
        if (!Compression.isCompressed(bytes)) {
            return CompletableFuture.completedFuture(bytes);
        }
        frame = null;
        return stages.unpacker().unpack(bytes, client.channel.alloc()).thenApplyAsync(this::own, this);
    }

    private ByteBuf own(ByteBuf plain) {
        if (over) {
            plain.release();
        } else {
            frame = plain;
        }
        return plain;
    }

    private Command view(ByteBuf bytes) {
        replyForm = RequestParser.answerableForm(bytes);
        request = RequestParser.parse(bytes, stages.limits().nesting());
        replyForm = request.expectsReply() ? request.form() : null;
        client.router.beginRequest(request);
        Command command = request.command();
        Recorder.noteCommand(record, command);
        retryLabel = Route.retryLabel(command, CommandTable.BUILT_IN);
        if (request.expectsReply() && !client.channel.isActive()) {
            breakOff();
        }
        return command;
    }

    /** If the backend cannot be surveyed, the gate's own answers go on by what was last known. */
    private CompletableFuture<Command> survey(Command command) {
        CompletableFuture<?> reading = stages.survey().pending();
        return reading == null
                ? CompletableFuture.completedFuture(command)
                : reading.handle((result, failure) -> command);
    }

    private CompletableFuture<Judge.Judgement> judge(Command command) {
        return stages.judge()
                .judge(command, client.login::caller, stages.survey().deployment(), client.router, this);
    }

    private Cleared clearOrRefuse(Judge.Judgement judgement) {
        Command command = requireNonNull(request).command();
        client.router.giveBackUnused();
        row = judgement.decision().row();
        stages.recorder().noteVerdict(record, command, judgement, client.info.appName());
        if (!judgement.letsThrough()) {
            throw requireNonNull(record.refusal);
        }
        cleared = Cleared.of(
                command, judgement.decision(), judgement.caller(), judgement.deployment(), judgement.dryRun());
        stages.recorder().requireWritable(row);
        return cleared;
    }

    private Cleared sendAwayIfStopping(Cleared command) {
        if (client.sendingAway && Route.isRetriedByDrivers(command)) {
            hangUp = true;
            abandon();
        }
        return command;
    }

    /** A wait ends with a new verdict if the user has changed meanwhile. */
    @SuppressWarnings("ReferenceEquality")
    private CompletableFuture<Cleared> limit(Cleared command) {
        String crowded = row.needsLogin(Deployment.UNKNOWN) ? client.login.seatTrusted(command.dryRun()) : null;
        if (crowded != null) {
            throw Authorizer.unauthorized(command.command().db(), row.name(), crowded);
        }
        if (runs > 0 || !Throttle.counts(command)) {
            return CompletableFuture.completedFuture(command);
        }
        if (command.dryRun()) {
            Recorder.noteExcess(record, stages.throttle().excess(command.caller()));
            return CompletableFuture.completedFuture(command);
        }
        return resume(
                stages.throttle().admit(command.caller(), client.channel.eventLoop()),
                admitted -> client.login.caller() == command.caller()
                        ? CompletableFuture.completedFuture(command)
                        : again());
    }

    private <T> CompletableFuture<T> again() {
        if (++runs == MAX_RUNS) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate cannot learn its backend's version");
        }
        cleared = null;
        run();
        return new CompletableFuture<>();
    }

    private CompletableFuture<Reply> answer(Cleared command) {
        Asking asking = client.asking();
        if (row.answer() != Answer.LAST_ERROR) {
            client.setLastRefusal(null);
        }
        return stages.answers().answer(command, !requireNonNull(request).isCommand(), asking);
    }

    private Cleared replyIfAnswered(Reply reply) {
        if (reply instanceof Reply.Awaited awaited) {
            // Its time is the client's choice, and would swamp the others in the metrics.
            record.startedAt = System.nanoTime();
            if (requireNonNull(request).allowsStream()) {
                client.streaming = true;
                HelloStream.send(client.channel, requestId, awaited);
                finish();
            } else {
                reply(awaited.document());
            }
        } else if (reply instanceof Reply.Body body) {
            hangUp |= body.hangUp();
            reply(body.document());
        }
        return requireNonNull(cleared);
    }

    private CompletableFuture<Edits> rewrite(Cleared command) {
        CompletableFuture<Edits> worked =
                stages.rewriter().edits(command, requireNonNull(request), client.router, this);
        DeferredStart start = client.deferredStart;
        return start == null
                ? worked
                : resume(worked, own -> CompletableFuture.completedFuture(start.restore(command.command(), own)));
    }

    private CompletableFuture<MemberConnection> route(Edits worked) {
        edits = worked;
        Cleared command = requireNonNull(cleared);
        CursorTable.Cursor continued = stages.cursors().continuedBy(command);
        if (continued != null && command.needsAny(WATCHING)) {
            retryLabel = "ResumableChangeStreamError";
            // A member that is shutting down still answers, and at last with an error that drivers may not resume from.
            if (stages.backend().topology().member(continued.member()) == null) {
                throw ErrorCode.HOST_UNREACHABLE.error("the change stream's member is leaving");
            }
        }
        client.router.giveBackUnused();
        if (continued != null && (continued.tails() || command.needsAny(WATCHING))) {
            Polls.shorten(requireNonNull(request), client.router.beginPoll(continued.member()), worked);
        }
        return client.router.acquire(Route.of(
                command,
                requireNonNull(request),
                stages.backend().topology(),
                continued == null ? null : continued.member(),
                client.router.lastMember()));
    }

    /** The backend may have become another version while the command waited for it. Its way then begins again. */
    private CompletableFuture<Relay.Outcome> relay(MemberConnection to) {
        Cleared command = requireNonNull(cleared);
        if (!to.isOpen()) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate lost its connection to the backend");
        }
        if (!stages.survey().isCurrent(command.deployment())) {
            return again();
        }
        Request sent = requireNonNull(request);
        client.noteSent(command, to, Residue.of(command, sent));
        member = to;
        frame = null;
        return stages.relay().send(command, sent, requireNonNull(edits), to, client, record);
    }

    private void conclude(Relay.Outcome outcome) {
        if (outcome instanceof Relay.Lost) {
            stages.backend().doubt(requireNonNull(member).member());
            breakOff();
            return;
        }
        if (outcome instanceof Relay.CutOff cut) {
            stages.recorder().writeCutOff(record, cut.refusal(), client.login);
            client.deliver(Request.reply(
                    client.channel.alloc(),
                    cut.form(),
                    cut.lastReplyId(),
                    cut.refusal().error().toReply()));
        }
        finish();
    }

    private void breakOff() {
        hangUp = true;
        client.channel.close();
        abandon();
    }

    private void fail(Throwable cause) {
        if (cause instanceof java.util.concurrent.CancellationException) {
            breakOff();
            return;
        }
        if (!(cause instanceof CommandError error)) {
            LOG.error("Closing the connection from {}", client.peer.remote(), cause);
            breakOff();
            return;
        }
        Recorder.noteError(record, error, cleared != null);
        client.setLastRefusal(error);
        // Without a reply, hanging up is the only way to say that something is wrong with the stream or the backend.
        boolean unreachable = error.code() == ErrorCode.HOST_UNREACHABLE;
        hangUp |= replyForm == null && (request == null || unreachable);
        if (error.code() == ErrorCode.REAUTHENTICATION_REQUIRED && request != null) {
            client.deferredStart = DeferredStart.of(request.command());
            // A client that sends nothing but unacknowledged writes would never hear that its token has run out.
            hangUp |= replyForm == null && client.keepsLosingWrites();
        }
        if (unreachable && row.needsLogin(Deployment.UNKNOWN) && client.router.pinned() != null) {
            // As when the member itself is down: that makes a driver look for another.
            replyForm = null;
            hangUp = true;
        }
        BsonDocument reply = error.toReply();
        if (retryLabel != null && (unreachable || error instanceof Overloaded)) {
            BsonArray labels = reply.getArray("errorLabels", new BsonArray());
            labels.add(new BsonString(retryLabel));
            reply.append("errorLabels", labels);
        }
        reply(reply);
    }

    private void reply(BsonDocument body) {
        if (record.verdict.letsThrough() && !Documents.isOk(body)) {
            record.failed = true;
            record.errorCode = body.getNumber("code", new BsonInt32(0)).intValue();
        }
        if (replyForm != null) {
            ByteBuf reply = Request.reply(client.channel.alloc(), replyForm, requestId, body);
            record.bytesOut = reply.readableBytes();
            client.deliver(reply);
        }
        finish();
    }

    private void finish() {
        if (over) {
            return;
        }
        over = true;
        ReferenceCountUtil.release(frame);
        frame = null;
        client.reader.releaseReservation();
        client.router.endRequest(!record.interrupted);
        stages.recorder().write(record, row, client.login);
        ending.onExchangeDone(hangUp);
    }
}
