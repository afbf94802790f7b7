package dev.mongogate.server.pool;

import dev.mongogate.server.listen.ClientInfo;
import io.netty.channel.EventLoop;
import java.net.InetSocketAddress;
import java.util.function.BooleanSupplier;

/**
 * The client that a {@link ConnectionSource} lends to.
 *
 * @param onLostWrite runs when an unacknowledged write of its may not have arrived
 * @param hasGetLastError whether the backend keeps the result of each connection's last write
 */
public record Borrower(
        EventLoop loop,
        InetSocketAddress address,
        ClientInfo info,
        Runnable onLostWrite,
        BooleanSupplier hasGetLastError) {}
