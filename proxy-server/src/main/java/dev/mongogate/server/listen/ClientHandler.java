package dev.mongogate.server.listen;

import dev.mongogate.server.wire.FrameReader;
import io.netty.channel.ChannelHandler;
import java.util.function.IntConsumer;

/** What serves a client once it has been admitted. It is the last handler of the channel. */
public interface ClientHandler extends ChannelHandler {
    FrameReader reader();

    /** Tells the counter 1 when its client leaves, and -1 once the unacknowledged writes that it left behind are sent. */
    void countWhileFinishing(IntConsumer counter);

    /** Hangs up at the next command that the client's driver will try again, without running it. */
    void closeAtNextRetryable();

    /** Lets the running command finish, and then hangs up. */
    void closeWhenIdle();
}
