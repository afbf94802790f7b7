package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import com.mongodb.ReadPreference;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.audit.Probes;
import dev.mongogate.server.backend.Link;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import io.netty.util.ReferenceCountUtil;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One request's way: unpack, parse, decide, then forward or answer, and record. It owns the frame until that is
 * written to the backend or the exchange ends. Steps that wait resume on the event loop, and do nothing if the client
 * has gone meanwhile.
 */
final class Exchange {
    private static final Logger LOG = LoggerFactory.getLogger(Exchange.class);
    private static final int UNPACKED_ON_LOOP_BELOW = 256 * 1024;

    private static final int MAX_JUDGEMENTS = 4;

    private final ClientConnection connection;
    private final Gate gate;
    private final CommandRecord record = new CommandRecord();
    private final int requestId;
    private @Nullable ByteBuf frame;
    private @Nullable Request request;
    private Request.@Nullable Form replyForm;
    private Row row = CommandTable.UNKNOWN;
    private Caller caller;
    private boolean letThrough;
    private Changes changes = Changes.NONE;
    private Deployment deployment = Deployment.UNKNOWN;
    private int judgements;
    private boolean closesConnection;
    private boolean done;
    private @Nullable String retryLabel;

    Exchange(ClientConnection connection, ByteBuf frame) {
        this.connection = connection;
        this.gate = connection.gate();
        this.frame = frame;
        this.requestId = frame.getIntLE(4);
        this.caller = connection.login().caller();
        record.bytesIn = frame.readableBytes();
    }

    ClientConnection connection() {
        return connection;
    }

    Gate gate() {
        return gate;
    }

    EventLoop loop() {
        return connection.channel().eventLoop();
    }

    /** Valid while the exchange owns the frame. */
    Request request() {
        return requireNonNull(request);
    }

    Command command() {
        return request().command();
    }

    Row row() {
        return row;
    }

    Caller caller() {
        return caller;
    }

    CommandRecord record() {
        return record;
    }

    /** What to change in the command. A dry run changes no result. */
    Changes changes() {
        return gate.observe() ? Changes.NONE : changes;
    }

    /** The servers that the command was judged for. */
    Deployment deployment() {
        return deployment;
    }

    /** Whether the verdict still stands for the backend as it is now. If not, the command is judged again. */
    @SuppressWarnings("ReferenceEquality")
    boolean confirmVerdict() {
        if (gate.survey().pending() == null && gate.survey().deployment() == deployment) {
            return true;
        }
        if (judgements == MAX_JUDGEMENTS) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate cannot learn its backend's version");
        }
        letThrough = false;
        judge();
        return false;
    }

    boolean isDone() {
        return done;
    }

    void closeAfterwards() {
        closesConnection = true;
    }

    void start() {
        try {
            ByteBuf bytes = requireNonNull(frame);
            if (Compression.isCompressed(bytes)) {
                unpack(bytes);
            } else {
                parse(bytes);
            }
        } catch (RuntimeException e) {
            fail(e);
        }
    }

    /** Goes on with a result, on the event loop. */
    <T> void await(CompletableFuture<T> future, Consumer<T> next) {
        BiConsumer<T, Throwable> resume = (result, failure) -> {
            try {
                if (failure != null) {
                    fail(Delay.cause(failure));
                } else if (!done) {
                    next.accept(result);
                }
            } catch (RuntimeException | OutOfMemoryError e) {
                fail(e);
            }
        };
        if (future.isDone()) {
            future.whenComplete(resume);
        } else {
            future.whenCompleteAsync(resume, loop());
        }
    }

    /** Runs a command of the gate's own over the client's connection to the backend. */
    CompletableFuture<BsonDocument> ask(Route route, String db, BsonDocument command) {
        return connection.links().acquire(route, caller).thenCompose(link -> link.ask(db, command));
    }

    /** Runs a read of the gate's own, on the primary if there is one. */
    <T> CompletableFuture<T> consult(Function<Link, CompletableFuture<T>> read) {
        return connection
                .links()
                .acquire(
                        new Route(
                                null,
                                ReadPreference.primaryPreferred(),
                                command().session()),
                        caller)
                .thenCompose(read);
    }

    /** Ends a stream of replies with a refusal, which is recorded as a command of its own. */
    void cutOff(Request.Form form, int lastReplyId, Decision.Refused refusal) {
        CommandRecord refused = new CommandRecord();
        refused.command = "getMore";
        refused.db = record.db;
        refused.subject = record.subject;
        refused.verdict = CommandRecord.Verdict.DENIED;
        refused.needed = refusal.needed();
        refused.missing = refusal.missing();
        refused.refusal = refusal.error();
        gate.metrics().command(refused.command, refused.verdict, 0);
        if (ConnectionAudit.keeps(gate.audit(), refused.verdict)) {
            connection.login().audit().command(refused, 0);
        }
        Channel channel = connection.channel();
        channel.writeAndFlush(
                Request.reply(
                        channel.alloc(), form, lastReplyId, refusal.error().toReply()),
                channel.voidPromise());
        finish();
    }

    /** Hands the frame over to whoever writes it. */
    void disownFrame() {
        frame = null;
        request = null;
    }

    void abandon() {
        record.interrupted = true;
        finish();
    }

    void finish() {
        if (done) {
            return;
        }
        done = true;
        ReferenceCountUtil.release(frame);
        disownFrame();
        connection.reader().releaseReservation();
        long nanos = System.nanoTime() - record.startedAt;
        gate.metrics().command(row.name(), record.verdict, nanos);
        if (ConnectionAudit.keeps(gate.audit(), record.verdict)) {
            connection.login().audit().command(record, nanos);
        }
        if (closesConnection) {
            connection.closeWhenIdle();
        }
        connection.onExchangeDone();
    }

    private void unpack(ByteBuf packed) {
        ByteBufAllocator allocator = connection.channel().alloc();
        if (Compression.declaredSize(packed) < UNPACKED_ON_LOOP_BELOW) {
            ByteBuf plain = Compression.unpack(packed, allocator);
            packed.release();
            parse(plain);
            return;
        }
        frame = null;
        CompletableFuture.supplyAsync(() -> Compression.unpack(packed, allocator), gate.workers())
                .whenCompleteAsync(
                        (plain, failure) -> {
                            packed.release();
                            if (done) {
                                ReferenceCountUtil.release(plain);
                            } else {
                                await(
                                        failure == null
                                                ? CompletableFuture.completedFuture(plain)
                                                : CompletableFuture.failedFuture(failure),
                                        this::parse);
                            }
                        },
                        loop());
    }

    private void parse(ByteBuf bytes) {
        frame = bytes;
        replyForm = RequestParser.answerableForm(bytes);
        Request parsed = RequestParser.parse(bytes, gate.limits().nesting());
        request = parsed;
        replyForm = parsed.expectsReply() ? parsed.form() : null;
        Command command = parsed.command();
        record.command = CommandError.excerpt(command.name());
        record.db = command.db();
        record.subject =
                command.first().type() == Field.STRING ? command.first().string() : "";
        judge();
    }

    /** If the backend cannot be surveyed, the gate's own answers go on by what was last known. */
    private void judge() {
        judgements++;
        CompletableFuture<?> survey = gate.survey().pending();
        if (survey == null) {
            decide(new Lookups(this));
        } else {
            await(survey.handle((result, failure) -> true), surveyed -> decide(new Lookups(this)));
        }
    }

    private void decide(Lookups lookups) {
        caller = connection.login().caller();
        deployment = gate.survey().deployment();
        Decision decision;
        try {
            decision = Authorizer.decide(
                    command(), caller, gate.accounts().current().policy().commands(), lookups);
        } catch (Lookups.Pending pending) {
            row = gate.accounts().current().policy().commands().rowFor(command().name());
            retryLabel = Route.retryLabel(command(), row);
            await(pending.lookup(), found -> decide(lookups));
            return;
        }
        row = decision.row();
        record.needed = decision.needed();
        if (decision instanceof Decision.Allowed allowed) {
            record.verdict = CommandRecord.Verdict.ALLOWED;
            changes = allowed.changes();
        } else if (decision instanceof Decision.Refused refused) {
            record.missing = refused.missing();
            record.refusal = refused.error();
            record.verdict = gate.observe() && DryRun.forwards(refused)
                    ? CommandRecord.Verdict.WOULD_BE_DENIED
                    : refused.isDenial() ? CommandRecord.Verdict.DENIED : CommandRecord.Verdict.INVALID;
        }
        if (ConnectionAudit.keeps(gate.audit(), record.verdict)) {
            record.arguments = Arguments.render(command(), record.needed, gate.auditArguments());
            record.probe =
                    Probes.isProbe(command(), record.subject, connection.info().appName());
        }
        if (record.verdict == CommandRecord.Verdict.ALLOWED
                || record.verdict == CommandRecord.Verdict.WOULD_BE_DENIED) {
            proceed();
        } else {
            fail(requireNonNull(record.refusal));
        }
    }

    private void proceed() {
        letThrough = true;
        String blockage = gate.audit().blockage();
        if (blockage != null && row.needsLogin(Deployment.UNKNOWN)) {
            throw ErrorCode.OPERATION_FAILED.error("mongogate is refusing commands because " + blockage);
        }
        retryLabel = Route.retryLabel(command(), row);
        Supplier<CompletableFuture<BsonDocument>> local = LocalCommands.find(this);
        if (local != null) {
            CommandOptions.check(command(), row, deployment, gate.survey().requiresApiVersion());
        }
        CompletableFuture<BsonDocument> answer = local == null ? null : local.get();
        if (!row.name().equals("getLastError")) {
            connection.setLastRefusal(null);
        }
        if (answer == null) {
            new Relay(this).start();
        } else {
            await(answer, reply -> {
                if (reply.equals(LocalCommands.FORWARD)) {
                    new Relay(this).start();
                } else {
                    reply(reply.containsKey("ok") ? reply : Documents.ok(reply));
                }
            });
        }
    }

    private void fail(Throwable cause) {
        if (done) {
            return;
        }
        if (!(cause instanceof CommandError error)) {
            LOG.error("Closing the connection from {}", connection.peer().remote(), cause);
            connection.channel().close();
            return;
        }
        if (!letThrough) {
            record.refusal = error;
        }
        connection.setLastRefusal(error);
        // Without a reply, hanging up is the only way to say that something is wrong with the stream or the backend.
        boolean unreachable = error.code() == ErrorCode.HOST_UNREACHABLE;
        closesConnection |= replyForm == null && (request == null || unreachable);
        if (unreachable
                && row.needsLogin(Deployment.UNKNOWN)
                && connection.links().pinnedMember() != null) {
            // As when the member itself is down: that makes a driver look for another.
            replyForm = null;
            closesConnection = true;
        }
        BsonDocument reply = error.toReply();
        reply(
                unreachable && retryLabel != null
                        ? reply.append("errorLabels", Documents.strings(List.of(retryLabel)))
                        : reply);
    }

    private void reply(BsonDocument body) {
        if (letThrough && !Documents.isOk(body)) {
            record.failed = true;
            record.errorCode = body.getNumber("code", new BsonInt32(0)).intValue();
        }
        if (replyForm != null) {
            Channel channel = connection.channel();
            ByteBuf reply = Request.reply(channel.alloc(), replyForm, requestId, body);
            record.bytesOut = reply.readableBytes();
            channel.writeAndFlush(reply, channel.voidPromise());
        }
        finish();
    }
}
