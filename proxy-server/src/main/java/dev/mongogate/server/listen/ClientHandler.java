package dev.mongogate.server.listen;

import dev.mongogate.server.wire.FrameReader;
import io.netty.channel.ChannelHandler;

/** What serves a client once it has been admitted. It is the last handler of the channel. */
public interface ClientHandler extends ChannelHandler {
    FrameReader reader();

    /** Lets the running command finish, and then hangs up. */
    void closeWhenIdle();
}
