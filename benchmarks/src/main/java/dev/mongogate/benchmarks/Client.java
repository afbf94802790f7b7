package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.server.transport.Transport;
import dev.mongogate.server.wire.ReplyScanner;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Base64;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLException;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** One connection of the load generator. It checks every reply, and a wrong one fails the run. */
final class Client extends ChannelInboundHandlerAdapter implements AutoCloseable {
    private static final EventLoopGroup LOOP = Transport.loops("load", 1);

    private final Channel channel;
    private final ReplyScanner scanner = new ReplyScanner();
    private final ByteArrayOutputStream collected = new ByteArrayOutputStream();
    private CompletableFuture<Long> finished = new CompletableFuture<>();
    private @Nullable Workload workload;
    private long until;
    private long replies;

    private Client(Channel channel) {
        this.channel = channel;
    }

    static Client connect(Target target) throws SSLException {
        // The server's certificate was made for this run, and it is on loopback.
        SslContext tls = target.tls()
                ? SslContextBuilder.forClient()
                        .trustManager(InsecureTrustManagerFactory.INSTANCE)
                        .build()
                : null;
        Client client = Transport.client(LOOP.next())
                .option(ChannelOption.RECVBUF_ALLOCATOR, new AdaptiveRecvByteBufAllocator(2048, 2048, 256 * 1024))
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        if (tls != null) {
                            channel.pipeline().addLast(tls.newHandler(channel.alloc()));
                        }
                        channel.pipeline().addLast(new Client(channel));
                    }
                })
                .connect("127.0.0.1", target.port())
                .syncUninterruptibly()
                .channel()
                .pipeline()
                .get(Client.class);
        if (target.logsIn()) {
            logIn(client::ask);
        }
        return client;
    }

    static void logIn(Function<String, BsonDocument> ask) {
        ScramClient scram = new ScramClient(Mechanism.SCRAM_SHA_256, "bench", "pw");
        UnaryOperator<String> payload = text ->
                "payload: BinData(0, '" + Base64.getEncoder().encodeToString(text.getBytes(UTF_8)) + "'), $db: 'shop'}";
        BsonDocument challenge =
                ask.apply("{saslStart: 1, mechanism: 'SCRAM-SHA-256', options: {skipEmptyExchange: true}, "
                        + payload.apply(scram.first()));
        BsonDocument signature = ask.apply("{saslContinue: 1, conversationId: 1, "
                + payload.apply(
                        scram.prove(new String(challenge.getBinary("payload").getData(), UTF_8))));
        scram.verify(new String(signature.getBinary("payload").getData(), UTF_8));
    }

    BsonDocument ask(String json) {
        begin(null, 0, Workload.frame(json)).join();
        byte[] reply = collected.toByteArray();
        return BsonView.of(Arrays.copyOfRange(reply, 21, reply.length)).toDocument();
    }

    /** Sends the request again after each reply, until a {@link System#nanoTime}. Completes with how many were answered. */
    CompletableFuture<Long> repeat(Workload work, long deadline) {
        return begin(work, deadline, work.request().retainedDuplicate());
    }

    /** Sends a request, and never reads again. */
    void sendAndStall(Workload work) {
        channel.config().setAutoRead(false);
        channel.writeAndFlush(work.request().retainedDuplicate());
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        ByteBuf bytes = (ByteBuf) message;
        scanner.scan(bytes, bytes.readerIndex(), bytes.writerIndex());
        if (workload == null) {
            collected.writeBytes(ByteBufUtil.getBytes(bytes));
        }
        bytes.release();
        if (!scanner.isComplete()) {
            return;
        }
        replies++;
        if (!scanner.isOk()
                || scanner.code() != 0
                || (workload != null && scanner.documents() != workload.documents())) {
            finished.completeExceptionally(new IOException(
                    "a wrong reply: code " + scanner.code() + ", " + scanner.documents() + " documents"));
        } else if (workload != null && System.nanoTime() - until < 0) {
            context.writeAndFlush(workload.request().retainedDuplicate(), context.voidPromise());
        } else {
            finished.complete(replies);
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        finished.completeExceptionally(new IOException("the connection was closed"));
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        finished.completeExceptionally(cause);
    }

    @Override
    public void close() {
        channel.close().syncUninterruptibly();
    }

    private CompletableFuture<Long> begin(@Nullable Workload work, long deadline, ByteBuf first) {
        CompletableFuture<Long> result = new CompletableFuture<>();
        channel.eventLoop().execute(() -> {
            finished = result;
            workload = work;
            until = deadline;
            replies = 0;
            collected.reset();
            channel.writeAndFlush(first);
        });
        return result.orTimeout(10, TimeUnit.MINUTES);
    }
}
