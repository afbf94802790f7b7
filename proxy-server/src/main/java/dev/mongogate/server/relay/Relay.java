package dev.mongogate.server.relay;

import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.ReplyScanner;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPromise;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Moves one request to a member, and its replies to the client as they arrive. The backend is not read while the client cannot
 * take more. It all runs on the client's event loop, but for filtering a large reply.
 */
public final class Relay implements MemberConnection.Receiver {
    private final CompletableFuture<Outcome> outcome = new CompletableFuture<>();
    private final MemberConnection member;
    private final Recipient client;
    private final Observer observer;
    private final Workers workers;
    private final boolean legacyExhaust;
    private @Nullable ReplyBuffer buffer;
    /** Ends when all that has been received is delivered. Null while nothing is held up. */
    private @Nullable CompletableFuture<?> backlog;

    private int heldUp;
    private boolean betweenReplies = true;
    private boolean filtering;
    private boolean attached;
    private int lastReplyId;

    /** Where the replies go. */
    public interface Recipient {
        /** Takes over the bytes. */
        void deliver(ByteBuf bytes);

        boolean wantsMore();

        /** Whether the request counts against the memory budget until {@link #requestSent}. */
        boolean holdsRequestMemory();

        void requestSent();
    }

    /** Follows the replies, and has a say in them. */
    public interface Observer {
        /** Asked as each reply begins. False ends the stream there. */
        boolean admitsReply();

        /** Null if every reply goes as it comes. */
        @Nullable
        ReplyFilter filter();

        /** Called before the client has a reply's last byte, since it may act on it over another connection at once. */
        void onReply(ReplyScanner reply);

        /** What the last reply must wait for, or null. */
        @Nullable
        CompletableFuture<?> beforeLastReply();

        void onDelivered(int bytes);
    }

    /** How it ended. */
    public sealed interface Outcome {}

    public record Delivered() implements Outcome {}

    /** Part of a reply may be out already. Drivers know how to retry after a lost connection. */
    public record Lost() implements Outcome {}

    /** The observer refused a reply. Whatever takes its place is to answer this id. */
    public record CutOff(int lastReplyId) implements Outcome {}

    private Relay(Request request, MemberConnection member, Recipient client, Observer observer, Workers workers) {
        this.member = member;
        this.client = client;
        this.observer = observer;
        this.workers = workers;
        this.legacyExhaust = request.isLegacyExhaust();
        this.lastReplyId = request.frame().getIntLE(4);
    }

    /** Uses up the caller's reference to the request's frame. */
    public static CompletableFuture<Outcome> send(
            Request request,
            Edits edits,
            MemberConnection member,
            Recipient client,
            Observer observer,
            Workers workers) {
        Relay relay = new Relay(request, member, client, observer, workers);
        boolean acknowledged = request.expectsReply();
        Channel channel = member.channel();
        boolean watched = !acknowledged || client.holdsRequestMemory();
        ChannelPromise promise = watched ? channel.newPromise() : channel.voidPromise();
        if (acknowledged) {
            relay.attached = true;
            member.attach(relay, request.isCommand());
        }
        if (watched) {
            promise.addListener(written -> relay.onWritten(written.isSuccess(), acknowledged));
        }
        edits.writeTo(channel, promise);
        return relay.outcome;
    }

    @Override
    public void receive(ByteBuf piece, ReplyScanner reply) {
        if (betweenReplies && !observer.admitsReply()) {
            piece.release();
            cutOff();
            return;
        }
        ReplyFilter filter = observer.filter();
        filtering = betweenReplies ? filter != null && !filter.passes(piece) : filtering;
        betweenReplies = reply.isComplete();
        lastReplyId = reply.id();
        boolean last = reply.isComplete() && !reply.hasMoreToCome() && !(legacyExhaust && reply.cursorCount() > 0);
        if (reply.isComplete()) {
            observer.onReply(reply);
        }
        if (last) {
            detach();
            holdUpFor(observer.beforeLastReply());
        }
        if (filter == null || !filtering) {
            pass(piece, last);
            return;
        }
        try {
            buffer = buffer == null ? new ReplyBuffer(workers.budget(), member) : buffer;
            ReplyBuffer.Whole whole = buffer.add(piece, reply.isComplete());
            if (whole != null) {
                passFiltered(whole, filter, last);
            }
        } catch (RuntimeException | OutOfMemoryError e) {
            // The connection may have no receiver any more, to tell when it closes.
            lost();
            throw e;
        }
    }

    @Override
    public void lost() {
        attached = false;
        if (buffer != null) {
            buffer.close();
        }
        outcome.complete(new Lost());
    }

    private void pass(ByteBuf bytes, boolean last) {
        if (backlog == null) {
            deliver(bytes, last);
        } else {
            inTurn(CompletableFuture.completedFuture(bytes), last);
        }
    }

    private void passFiltered(ReplyBuffer.Whole whole, ReplyFilter filter, boolean last) {
        if (!Workers.isLarge(whole.bytes().readableBytes())) {
            workers.budget().releaseForReply(whole.reserved());
            pass(filter.apply(whole.bytes()), last);
            return;
        }
        inTurn(
                CompletableFuture.supplyAsync(() -> filter.apply(whole.bytes()), workers.threads())
                        .whenComplete((bytes, failure) -> workers.budget().releaseForReply(whole.reserved())),
                last);
    }

    /** Delivers bytes once they are ready and all before them are out. No more is read meanwhile. */
    private void inTurn(CompletableFuture<ByteBuf> ready, boolean last) {
        if (attached) {
            member.setReading(false);
        }
        CompletableFuture<?> before = backlog == null ? ready : backlog;
        CompletableFuture<Boolean> delivered = new CompletableFuture<>();
        backlog = delivered;
        heldUp++;
        CompletableFuture.allOf(before, ready)
                .whenCompleteAsync(
                        (both, failure) -> {
                            backlog = --heldUp == 0 ? null : backlog;
                            if (failure != null) {
                                ready.thenAccept(ByteBuf::release);
                                outcome.completeExceptionally(failure);
                            } else {
                                deliver(ready.join(), last);
                            }
                            delivered.complete(true);
                            if (attached && backlog == null && !outcome.isDone() && client.wantsMore()) {
                                member.setReading(true);
                            }
                        },
                        member.channel().eventLoop());
    }

    private void holdUpFor(@Nullable CompletableFuture<?> awaited) {
        if (awaited != null) {
            CompletableFuture<?> ended = awaited.handle((result, failure) -> true);
            backlog = backlog == null ? ended : CompletableFuture.allOf(backlog, ended);
        }
    }

    private void deliver(ByteBuf bytes, boolean last) {
        if (outcome.isDone()) {
            bytes.release();
            return;
        }
        observer.onDelivered(bytes.readableBytes());
        client.deliver(bytes);
        if (last) {
            outcome.complete(new Delivered());
        } else if (attached && !client.wantsMore()) {
            member.setReading(false);
        }
    }

    /** Only hanging up stops the backend's stream. */
    private void cutOff() {
        detach();
        member.channel().close();
        CutOff cut = new CutOff(lastReplyId);
        (backlog == null ? CompletableFuture.completedFuture(true) : backlog).thenRun(() -> outcome.complete(cut));
    }

    /** The connection is left reading, as its next request expects. */
    private void detach() {
        attached = false;
        member.detach();
        member.setReading(true);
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
}
