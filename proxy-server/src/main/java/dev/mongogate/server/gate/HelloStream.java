package dev.mongogate.server.gate;

import dev.mongogate.server.answer.Reply;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;

/** Sends a monitor one hello after another, each answering the one before. As on mongod, only the connection's end stops it. */
final class HelloStream {
    private HelloStream() {}

    static void send(Channel channel, int responseTo, Reply.Awaited hello) {
        if (!channel.isWritable()) {
            channel.close();
            return;
        }
        ByteBuf message = Request.reply(channel.alloc(), Request.Form.MESSAGE, responseTo, hello.document());
        int id = message.setIntLE(Frames.HEADER_SIZE, Frames.MORE_TO_COME).getIntLE(4);
        channel.writeAndFlush(message, channel.voidPromise());
        hello.next().get().whenComplete((reply, failure) -> {
            if (reply instanceof Reply.Awaited next) {
                send(channel, id, next);
            } else if (reply instanceof Reply.Body last) {
                channel.writeAndFlush(Request.reply(channel.alloc(), Request.Form.MESSAGE, id, last.document()))
                        .addListener(ChannelFutureListener.CLOSE);
            } else {
                channel.close();
            }
        });
    }
}
