package dev.mongogate.server.transport;

import com.mongodb.ServerAddress;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.command.TransactionFields;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.ReplyScanner;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoop;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One connection to one member, used from its event loop by one request at a time. */
public final class MemberConnection extends ChannelInboundHandlerAdapter implements CommandRunner {
    static final int MAX_READ = 256 * 1024;

    private static final Logger LOG = LoggerFactory.getLogger(MemberConnection.class);
    private static final int BODY_OFFSET = Frames.HEADER_SIZE + 5;

    /** Takes a reply as it arrives. */
    public interface Receiver {
        /** Takes over the bytes. If they end a message, the scanner is complete. */
        void receive(ByteBuf bytes, ReplyScanner scanner);

        void lost();
    }

    private final Channel channel;
    private final ServerAddress member;
    private final boolean namesApiVersion;
    private final ReplyScanner scanner = new ReplyScanner();
    private @Nullable Receiver receiver;
    private final Workers workers;
    private long suspicionsAnswered;
    private boolean primary;
    private long serversId = -1;

    /** With {@code namesApiVersion}, the gate's own commands do, since the member may require that. */
    public MemberConnection(Channel channel, ServerAddress member, boolean namesApiVersion, Workers workers) {
        this.workers = workers;
        this.namesApiVersion = namesApiVersion;
        this.channel = channel;
        this.member = member;
    }

    public ServerAddress member() {
        return member;
    }

    public Channel channel() {
        return channel;
    }

    /** The {@code connectionId} under which the member lists its operation; -1 before 4.2, where hello does not say. */
    public long serversId() {
        return serversId;
    }

    public boolean isOpen() {
        return channel.isActive();
    }

    /** Whether the member called itself writable when this connection last asked. */
    public boolean isPrimary() {
        return primary;
    }

    /** How often the member had been suspected of a change when this connection last asked. */
    public long suspicionsAnswered() {
        return suspicionsAnswered;
    }

    /** Gives the coming replies to a receiver, until {@link #detach}. */
    public void attach(Receiver next, boolean commandReply) {
        receiver = next;
        scanner.expect(commandReply);
    }

    public void detach() {
        receiver = null;
    }

    public void setReading(boolean reading) {
        if (channel.config().isAutoRead() != reading) {
            channel.config().setAutoRead(reading);
        }
    }

    /** Closes once what has been written is out. */
    public void close() {
        if (receiver == null && channel.isWritable()) {
            channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
        } else {
            channel.close();
        }
    }

    /** Whether no reply is due. */
    public boolean isIdle() {
        return receiver == null;
    }

    public CompletableFuture<Boolean> closeNow() {
        CompletableFuture<Boolean> closed = new CompletableFuture<>();
        channel.close().addListener(done -> closed.complete(true));
        return closed;
    }

    /** Hands an idle connection to another event loop, on which the future completes unless that fails. */
    public CompletableFuture<Boolean> moveTo(EventLoop loop) {
        CompletableFuture<Boolean> moved = new CompletableFuture<>();
        channel.deregister()
                .addListener(left -> loop.register(channel).addListener(arrived -> {
                    if (arrived.isSuccess()) {
                        moved.complete(true);
                    } else {
                        moved.completeExceptionally(
                                ErrorCode.HOST_UNREACHABLE.error("mongogate lost its connection to the backend"));
                    }
                }));
        return moved;
    }

    /** Asks the member what it is now. */
    public CompletableFuture<BsonDocument> check(BsonDocument extraFields, long suspicions) {
        BsonDocument hello = new BsonDocument("isMaster", new BsonInt32(1));
        hello.putAll(extraFields);
        return ask(Namespaces.ADMIN, hello).thenApply(reply -> {
            suspicionsAnswered = suspicions;
            primary = Documents.flag(reply, "ismaster", false);
            serversId = reply.getNumber("connectionId", new BsonInt32(-1)).longValue();
            return reply;
        });
    }

    @Override
    public CompletableFuture<BsonDocument> ask(String db, BsonDocument command) {
        Question question = new Question();
        if (!isOpen()) {
            question.lost();
            return question.answer;
        }
        attach(question, true);
        setReading(true);
        BsonDocument whole = command.clone().append("$db", new BsonString(db));
        // A command of a transaction must name the API that the transaction began with.
        if (namesApiVersion && !TransactionFields.isInTransaction(whole)) {
            whole.putIfAbsent("apiVersion", new BsonString("1"));
        }
        byte[] body = BsonView.encode(whole);
        channel.writeAndFlush(Frames.message(channel.alloc(), 0, body), channel.voidPromise());
        return question.answer;
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        ByteBuf bytes = (ByteBuf) message;
        try {
            while (bytes.isReadable()) {
                Receiver current = receiver;
                if (current == null && !isOpen()) {
                    return;
                }
                if (current == null) {
                    throw new MalformedMessage("the backend sent a reply that nothing asked for");
                }
                int count = scanner.scan(bytes, bytes.readerIndex(), bytes.writerIndex());
                if (count == bytes.readableBytes()) {
                    current.receive(bytes.retain(), scanner);
                    return;
                }
                current.receive(bytes.readRetainedSlice(count), scanner);
            }
        } finally {
            bytes.release();
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        Receiver current = receiver;
        receiver = null;
        if (current != null) {
            current.lost();
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        if (channel.isActive() && !(cause instanceof IOException)) {
            LOG.warn("Closing a connection to {}: {}", member, cause.toString());
        }
        channel.close();
    }

    /** The reply to one of the gate's own commands. It may be large, as a database's stored functions are. */
    private final class Question implements Receiver {
        private final CompletableFuture<BsonDocument> answer = new CompletableFuture<>();
        private final List<byte[]> pieces = new ArrayList<>(1);
        private int size;

        @Override
        public void receive(ByteBuf bytes, ReplyScanner progress) {
            size += bytes.readableBytes();
            workers.budget().charge(bytes.readableBytes());
            pieces.add(ByteBufUtil.getBytes(bytes));
            bytes.release();
            if (!progress.isComplete()) {
                return;
            }
            detach();
            boolean large = Workers.isLarge(size);
            CompletableFuture.supplyAsync(this::decode, large ? workers.threads() : Runnable::run)
                    .whenCompleteAsync(this::complete, large ? channel.eventLoop() : Runnable::run);
        }

        private BsonDocument decode() {
            ByteBuf whole = Unpooled.wrappedBuffer(pieces.toArray(byte[][]::new));
            try {
                return BsonView.of(ByteBufUtil.getBytes(whole.skipBytes(BODY_OFFSET)))
                        .toDocument();
            } finally {
                whole.release();
            }
        }

        private void complete(BsonDocument reply, @Nullable Throwable failure) {
            workers.budget().release(size);
            if (failure == null) {
                answer.complete(reply);
            } else {
                answer.completeExceptionally(failure);
            }
        }

        @Override
        public void lost() {
            workers.budget().release(size);
            answer.completeExceptionally(
                    ErrorCode.HOST_UNREACHABLE.error("mongogate lost its connection to the backend"));
        }
    }
}
