package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.answer.ClientContext;
import dev.mongogate.server.answer.Reply;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.loop.Flow;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.pool.Lease;
import dev.mongogate.server.pool.Priority;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.DeferredStart;
import dev.mongogate.server.rewrite.Polls;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.channel.EventLoop;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One request on its way through the stages, which {@link #attempt} shows whole. It owns the frame until that is written to
 * the backend or the exchange ends. Once it has ended, by an answer, a failure or the client's leaving, no step runs.
 */
final class Exchange implements Lifetime, ConnectionState.Running {
    private static final Logger LOG = LoggerFactory.getLogger(Exchange.class);
    private static final int MAX_ATTEMPTS = 4;

    private final RequestStages stages;
    private final Client client;
    private final Owner owner;
    private final CommandRecord record = new CommandRecord();
    private final int requestId;
    private @Nullable ByteBuf frame;
    private @Nullable Request request;
    private Request.@Nullable Form replyForm;
    private CommandSpec spec = CommandTable.UNKNOWN;
    private @Nullable String retryLabel;
    private @Nullable JudgedCommand judged;
    private @Nullable Edits edits;
    private @Nullable ReplyObserver observer;
    private int attempts;
    private ConnectionState.Ending ending = ConnectionState.Ending.GO_ON;
    private boolean over;

    interface Owner {
        void onRequestEnded(ConnectionState.Ending ending);
    }

    /** The user's rights or the backend's version changed while the command waited. Nothing has been sent. */
    private static final class StaleVerdict extends RuntimeException {
        private static final long serialVersionUID = 1;

        StaleVerdict() {
            super(null, null, false, false);
        }
    }

    Exchange(RequestStages stages, Client client, ByteBuf frame, Owner owner) {
        this.stages = stages;
        this.client = client;
        this.owner = owner;
        this.frame = frame;
        this.requestId = frame.getIntLE(4);
        record.bytesIn = frame.readableBytes();
    }

    void run() {
        Flow.from(requireNonNull(frame), this)
                .await(this::unpack)
                .map(this::view)
                .end(this::attempt, this::fail);
    }

    /** A command's whole way. It begins again from the top if its verdict goes stale before it is sent. */
    private void attempt(Command command) {
        attempts++;
        Flow.from(command, this)
                .await(this::awaitCapabilities)
                .await(this::judge)
                .map(this::admitOrRefuse)
                .map(this::sendAwayIfStopping)
                .await(this::limit)
                .await(this::announce)
                .await(this::answer)
                .map(this::replyIfAnswered)
                .await(this::rewrite)
                .await(this::lease)
                .await(this::relay)
                .end(this::conclude, this::retryOrFail);
    }

    private void retryOrFail(Throwable cause) {
        if (!(cause instanceof StaleVerdict)) {
            fail(cause);
        } else if (attempts < MAX_ATTEMPTS) {
            judged = null;
            attempt(requireNonNull(request).command());
        } else {
            fail(ErrorCode.HOST_UNREACHABLE.error(
                    "mongogate's backend or this user kept changing while the command waited"));
        }
    }

    @Override
    public boolean isUnacknowledged() {
        return request == null ? frame == null : !request.expectsReply();
    }

    @Override
    public void abandon() {
        record.interrupted = true;
        finish();
    }

    @Override
    public boolean isOver() {
        return over;
    }

    @Override
    public Runnable keepBytes() {
        return requireNonNull(frame).retain()::release;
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
        Command command = request.command();
        Recorder.noteCommand(record, command);
        retryLabel = DriverRetries.label(command);
        client.connections.beginRequest(LeaseTerms.beforeVerdict(command), request.expectsReply());
        if (request.expectsReply() && !client.channel.isActive()) {
            breakOff();
        }
        return command;
    }

    /** If the backend cannot be asked, the gate's own answers go on by what was last known. */
    private CompletableFuture<Command> awaitCapabilities(Command command) {
        CompletableFuture<?> reading = stages.capabilities().pending();
        return reading == null
                ? CompletableFuture.completedFuture(command)
                : reading.handle((result, failure) -> command);
    }

    private CompletableFuture<Judge.Judgement> judge(Command command) {
        return stages.judge()
                .judge(command, client.login::caller, stages.capabilities().deployment(), client.members, this);
    }

    private JudgedCommand admitOrRefuse(Judge.Judgement judgement) {
        Request given = requireNonNull(request);
        releaseLeases();
        spec = judgement.decision().spec();
        stages.recorder().noteVerdict(record, given.command(), judgement, client.info.appName());
        if (!record.verdict.letsThrough()) {
            throw requireNonNull(record.refusal);
        }
        judged = JudgedCommand.of(
                given.command(),
                judgement.decision(),
                judgement.caller(),
                judgement.deployment(),
                judgement.enforcement());
        stages.recorder().requireWritable(spec);
        client.connections.beginRequest(LeaseTerms.priority(judged), given.expectsReply());
        return judged;
    }

    private JudgedCommand sendAwayIfStopping(JudgedCommand command) {
        if (client.sendingAway && stages.shared().drain().hangsUpAt(command)) {
            hangUp();
            abandon();
        }
        return command;
    }

    private CompletableFuture<JudgedCommand> limit(JudgedCommand command) {
        String crowded =
                spec.needsLogin(Deployment.UNKNOWN) ? client.login.countTrustedConnection(command.enforcement()) : null;
        if (crowded != null) {
            throw Authorizer.unauthorized(command.command().db(), spec.name(), crowded);
        }
        if (attempts > 1 || !Throttle.counts(spec, command.limits())) {
            return CompletableFuture.completedFuture(command);
        }
        return after(stages.throttle().admit(command.caller(), client.channel.eventLoop()), command);
    }

    private CompletableFuture<JudgedCommand> announce(JudgedCommand command) {
        CompletableFuture<?> onDisk = stages.recorder().announce(record, client);
        return onDisk == null ? CompletableFuture.completedFuture(command) : after(onDisk, command);
    }

    @SuppressWarnings("ReferenceEquality")
    private CompletableFuture<JudgedCommand> after(CompletableFuture<?> wait, JudgedCommand command) {
        return resume(
                wait,
                waited -> client.caller() == command.caller()
                        ? CompletableFuture.completedFuture(command)
                        : CompletableFuture.failedFuture(new StaleVerdict()));
    }

    private CompletableFuture<Reply> answer(JudgedCommand command) {
        ClientContext context = client.context();
        if (spec.answer() != Answer.LAST_ERROR) {
            client.setLastRefusal(null);
        }
        return stages.answers().answer(command, !requireNonNull(request).isCommand(), context);
    }

    private JudgedCommand replyIfAnswered(Reply reply) {
        if (reply instanceof Reply.Awaited awaited) {
            // Its time is the client's choice, and would swamp the others in the metrics.
            record.startedAt = System.nanoTime();
            if (requireNonNull(request).allowsStream()) {
                ending = ConnectionState.Ending.STREAM_HELLOS;
                HelloStream.send(client.channel, requestId, awaited);
                finish();
            } else {
                reply(awaited.document());
            }
        } else if (reply instanceof Reply.Body body) {
            hangUpIf(body.hangUp());
            reply(body.document());
        }
        return requireNonNull(judged);
    }

    private CompletableFuture<Edits> rewrite(JudgedCommand command) {
        CompletableFuture<Edits> worked =
                stages.rewriter().edits(command, requireNonNull(request), client.members, this);
        DeferredStart start = client.deferredStart;
        return start == null
                ? worked
                : resume(worked, own -> CompletableFuture.completedFuture(start.restore(command.command(), own)));
    }

    private CompletableFuture<Lease> lease(Edits worked) {
        edits = worked;
        JudgedCommand command = requireNonNull(judged);
        Request given = requireNonNull(request);
        if (Workers.isLarge(worked.size())) {
            client.reader.charge(worked.heldBytes());
        }
        releaseLeases();
        CursorTable.Cursor continued = stages.shared().cursors().continuedBy(command);
        if (continued != null && (continued.tails() || command.isOfChangeStream())) {
            beginPoll(command, continued.member(), worked);
        }
        return client.members.lease(Route.of(
                command,
                given,
                stages.shared().backend().topology(),
                continued == null ? null : continued.member(),
                client.members.lastMember()));
    }

    /** For a {@code getMore} that waits for data. */
    private void beginPoll(JudgedCommand command, ServerAddress member, Edits worked) {
        if (command.isOfChangeStream()) {
            retryLabel = DriverRetries.RESUMABLE_STREAM;
            // A member that is shutting down still answers, and at last with an error that drivers may not resume from.
            if (stages.shared().backend().topology().member(member) == null) {
                throw ErrorCode.HOST_UNREACHABLE.error("the change stream's member is leaving");
            }
        }
        client.connections.beginRequest(Priority.POLL, true);
        Polls.shorten(command, requireNonNull(request), client.connections.longestPollMillis(member), worked);
    }

    private CompletableFuture<Relay.Outcome> relay(Lease lease) {
        JudgedCommand command = requireNonNull(judged);
        MemberConnection member = lease.connection();
        if (!member.isOpen()) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate lost its connection to the backend");
        }
        if (!stages.capabilities().isCurrent(command.deployment()) || hasCallerChanged(command)) {
            throw new StaleVerdict();
        }
        Request sent = requireNonNull(request);
        observer = new ReplyObserver(stages.shared(), command, sent, member.member(), client, record);
        client.noteSent(command, lease, LeaseTerms.pin(command, sent));
        frame = null;
        return Relay.send(sent, requireNonNull(edits), member, client, observer, stages.workers());
    }

    /**
     * Any change of accounts is reason to judge once more. After that only a lost right is, so that a run of changes to other
     * users cannot fail a command. One that came before its token ran out is in time.
     */
    private boolean hasCallerChanged(JudgedCommand command) {
        Caller now = client.caller();
        return command.enforcement().hasChanged(command.caller(), now)
                && ((attempts == 1 && !now.mustLogInAgain())
                        || Authorizer.refusalToContinue(
                                        command.caller(), client.callerDespiteExpiry(), record.db, command.needed())
                                != null);
    }

    /** A second attempt keeps the lease that the first has waited for. */
    private void releaseLeases() {
        if (attempts == 1) {
            client.connections.releaseUnpinned();
        }
    }

    private void conclude(Relay.Outcome outcome) {
        if (outcome instanceof Relay.Lost) {
            stages.shared().backend().suspect(requireNonNull(client.members.lastMember()));
            breakOff();
            return;
        }
        if (outcome instanceof Relay.CutOff cut) {
            Decision.Refused refusal = requireNonNull(observer).refusal();
            stages.recorder().writeCutOff(record, refusal, client);
            client.deliver(Request.reply(
                    client.channel.alloc(),
                    requireNonNull(request).form(),
                    cut.lastReplyId(),
                    refusal.error().toReply()));
        }
        finish();
    }

    private void breakOff() {
        hangUp();
        client.channel.close();
        abandon();
    }

    private void hangUp() {
        ending = ConnectionState.Ending.HANG_UP;
    }

    private void hangUpIf(boolean wanted) {
        ending = wanted ? ConnectionState.Ending.HANG_UP : ending;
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
        Recorder.noteError(record, error, judged != null);
        client.setLastRefusal(error);
        // Without a reply, hanging up is the only way to say that something is wrong with the stream or the backend.
        boolean unreachable = error.code() == ErrorCode.HOST_UNREACHABLE;
        hangUpIf(replyForm == null && (request == null || unreachable));
        if (error.code() == ErrorCode.REAUTHENTICATION_REQUIRED && request != null) {
            client.deferredStart = DeferredStart.of(request.command());
            // A client that sends nothing but unacknowledged writes would never hear that its token has run out.
            hangUpIf(replyForm == null && client.keepsLosingWrites());
        }
        if (unreachable && spec.needsLogin(Deployment.UNKNOWN) && client.members.pinned() != null) {
            // As when the member itself is down: that makes a driver look for another.
            replyForm = null;
            hangUp();
        }
        reply(DriverRetries.reply(error, retryLabel));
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
        client.endRequest(record.interrupted, replyForm != null);
        stages.recorder().write(record, spec, client);
        owner.onRequestEnded(ending);
    }
}
