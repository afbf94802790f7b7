package dev.mongogate.server.admin;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.ProtocolDetectionState;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyMessageDecoder;
import java.util.List;

/** Drops the PROXY protocol header that a balancer may put before a health check. No route cares who asks. */
final class OptionalProxyHeader extends ByteToMessageDecoder {
    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
        ProtocolDetectionState state = HAProxyMessageDecoder.detectProtocol(in).state();
        if (state == ProtocolDetectionState.DETECTED) {
            context.pipeline().addAfter(context.name(), null, new SimpleChannelInboundHandler<HAProxyMessage>() {
                @Override
                protected void channelRead0(ChannelHandlerContext own, HAProxyMessage header) {
                    own.pipeline().remove(this);
                }
            });
            context.pipeline().replace(this, null, new HAProxyMessageDecoder());
        } else if (state == ProtocolDetectionState.INVALID) {
            context.pipeline().remove(this);
        }
    }
}
