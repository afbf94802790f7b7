package dev.mongogate.server.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.transport.Transport;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaderValues;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Serves {@code /metrics}, {@code /healthz} and {@code /readyz}, on a thread that carries no clients. */
public final class AdminServer implements AutoCloseable {
    private static final int REQUEST_SECONDS = 10;
    private static final Pattern SCRAPER = Pattern.compile("version=|openmetrics|protobuf");

    private final EventLoopGroup loop = Transport.loops("admin", 1);
    private final Metrics metrics;
    private final Supplier<Readiness> readiness;
    private final Supplier<List<String>> fatalProblems;

    /** The gate is ready while there are no problems. A warning is of what may become one. */
    public record Readiness(List<String> problems, List<String> warnings) {}

    /** Starts listening. {@code /healthz} fails while there are {@code fatalProblems}. */
    public AdminServer(
            InetSocketAddress address,
            Metrics metrics,
            Supplier<Readiness> readiness,
            Supplier<List<String>> fatalProblems)
            throws IOException {
        this.metrics = metrics;
        this.readiness = readiness;
        this.fatalProblems = fatalProblems;
        Transport.bind(
                Transport.server(loop).childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline()
                                .addLast(
                                        new OptionalProxyHeader(),
                                        new HttpServerCodec(),
                                        new HttpObjectAggregator(1024),
                                        new Routes());
                        channel.eventLoop().schedule(() -> channel.close(), REQUEST_SECONDS, TimeUnit.SECONDS);
                    }
                }),
                address);
    }

    @Override
    public void close() {
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly();
    }

    private FullHttpResponse answer(FullHttpRequest request) {
        if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
            return text(HttpResponseStatus.METHOD_NOT_ALLOWED, "only GET is served\n");
        }
        return switch (new QueryStringDecoder(request.uri()).rawPath()) {
            case "/metrics" ->
                text(
                        HttpResponseStatus.OK,
                        metrics.scrape(SCRAPER.matcher(request.headers().get(HttpHeaderNames.ACCEPT, ""))
                                .find()));
            case "/healthz" -> {
                List<String> problems = fatalProblems.get();
                yield problems.isEmpty() ? text(HttpResponseStatus.OK, "ok\n") : unavailable(problems);
            }
            case "/readyz" -> {
                Readiness found = readiness.get();
                yield found.problems.isEmpty()
                        ? text(
                                HttpResponseStatus.OK,
                                "ready\n"
                                        + found.warnings.stream()
                                                .map(each -> "warning: " + each + "\n")
                                                .collect(Collectors.joining()))
                        : unavailable(found.problems);
            }
            default -> text(HttpResponseStatus.NOT_FOUND, "try /metrics, /healthz or /readyz\n");
        };
    }

    private static FullHttpResponse unavailable(List<String> problems) {
        return text(HttpResponseStatus.SERVICE_UNAVAILABLE, String.join("\n", problems) + "\n");
    }

    private static FullHttpResponse text(HttpResponseStatus status, String body) {
        FullHttpResponse response =
                new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, status, Unpooled.wrappedBuffer(body.getBytes(UTF_8)));
        response.headers()
                .set(HttpHeaderNames.CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")
                .set(HttpHeaderNames.CONNECTION, HttpHeaderValues.CLOSE)
                .setInt(HttpHeaderNames.CONTENT_LENGTH, response.content().readableBytes());
        return response;
    }

    private final class Routes extends SimpleChannelInboundHandler<FullHttpRequest> {
        @Override
        protected void channelRead0(ChannelHandlerContext context, FullHttpRequest request) {
            context.writeAndFlush(answer(request)).addListener(ChannelFutureListener.CLOSE);
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
            context.close();
        }
    }
}
