package dev.mongogate.server.embedded;

import de.bwaldvogel.mongo.backend.DefaultQueryMatcher;
import de.bwaldvogel.mongo.bson.Document;
import de.bwaldvogel.mongo.exception.MongoServerException;
import de.bwaldvogel.mongo.wire.bson.BsonDecoder;
import de.bwaldvogel.mongo.wire.bson.BsonEncoder;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.transport.Transport;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;

/** Serves mongo-java-server's engine on a loopback port. Its own listener rejects flags that drivers send. */
public final class EmbeddedDatabase implements AutoCloseable {
    private final EventLoopGroup loop = Transport.loops("embedded", 1);
    private final EmbeddedEngine engine = new EmbeddedEngine();
    private final Channel listener;

    public EmbeddedDatabase() throws IOException {
        ServerBootstrap bootstrap = Transport.server(loop).childHandler(new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                channel.pipeline()
                        .addLast(new LengthFieldBasedFrameDecoder(
                                ByteOrder.LITTLE_ENDIAN, Frames.MAX_MESSAGE_SIZE, 0, 4, -4, 0, true))
                        .addLast(new Connection());
            }
        });
        listener = Transport.bind(bootstrap, new InetSocketAddress("127.0.0.1", 0));
    }

    /** Evaluates a query against one document, with the engine's matcher. */
    public static boolean matches(BsonDocument document, BsonDocument filter) {
        try {
            return matches(convert(document), convert(filter));
        } catch (MongoServerException | IllegalArgumentException | UnsupportedOperationException e) {
            throw ErrorCode.BAD_VALUE.error("cannot evaluate the filter: " + e.getMessage());
        }
    }

    static boolean matches(Document document, Document filter) {
        try {
            return new DefaultQueryMatcher().matches(document, filter);
        } catch (MongoServerException
                | IllegalArgumentException
                | ClassCastException
                | UnsupportedOperationException e) {
            throw ErrorCode.BAD_VALUE.error("cannot evaluate the filter: " + e.getMessage());
        }
    }

    /** The one thread that runs every command. */
    public Executor thread() {
        return loop;
    }

    public String uri() {
        return "mongodb://127.0.0.1:" + ((InetSocketAddress) listener.localAddress()).getPort();
    }

    @Override
    public void close() {
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly();
    }

    static Document convert(BsonDocument document) {
        return BsonDecoder.decodeBson(Unpooled.wrappedBuffer(BsonView.encode(document)));
    }

    private final class Connection extends SimpleChannelInboundHandler<ByteBuf> {
        @Override
        protected void channelRead0(ChannelHandlerContext context, ByteBuf frame) {
            Request request = RequestParser.parse(frame, BsonView.DEFAULT_MAX_DEPTH);
            int id = frame.getIntLE(4);
            if (!request.isCommand()) {
                CommandError error =
                        ErrorCode.COMMAND_NOT_SUPPORTED.error("the embedded database has no legacy opcodes");
                if (!request.expectsReply()) {
                    throw error;
                }
                context.writeAndFlush(Request.reply(context.alloc(), request.form(), id, error.toReply()));
                return;
            }
            Command command = request.command();
            Document arguments = decode(frame, command.body());
            for (Command.Sequence sequence : command.sequences()) {
                List<Document> documents = new ArrayList<>();
                sequence.documents().forEach(document -> documents.add(decode(frame, document)));
                arguments.put(sequence.name(), documents);
            }
            Document reply = engine.run(context.channel(), command.db(), command.name(), arguments);
            if (request.expectsReply()) {
                ByteBuf encoded = Unpooled.buffer();
                BsonEncoder.encodeDocument(reply, encoded);
                byte[] body = ByteBufUtil.getBytes(encoded);
                encoded.release();
                context.writeAndFlush(
                        request.form() == Request.Form.MESSAGE
                                ? Frames.message(context.alloc(), id, body)
                                : Frames.legacyReply(context.alloc(), id, 0, body));
            }
        }

        @Override
        public void channelInactive(ChannelHandlerContext context) {
            engine.handleClose(context.channel());
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
            context.close();
        }

        private Document decode(ByteBuf frame, BsonView document) {
            return BsonDecoder.decodeBson(frame.slice(document.start(), document.end() - document.start()));
        }
    }
}
