package dev.mongogate.server.listen;

import com.mongodb.ServerAddress;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * The far end of a connection.
 *
 * @param known false if {@code remote} is a balancer that did not say whom it speaks for
 * @param onLoopback whether its bytes never leave this host, as far as the gate can tell
 * @param mayCreateFirstUser whether the localhost exception is open to it
 * @param port the port that it came in on, if there is one for each member
 */
public record Peer(
        InetSocketAddress remote,
        InetSocketAddress local,
        boolean known,
        boolean onLoopback,
        boolean mayCreateFirstUser,
        MemberPorts.@Nullable Port port) {
    /** The member that the client's port stands for, if it stands for one. */
    public @Nullable ServerAddress pinnedMember() {
        return port == null ? null : port.member();
    }

    /** The address at which this client reaches a member through the gate, if there is one. */
    @Nullable
    public String advertised(String member) {
        return port == null ? null : port.all().advertised(new ServerAddress(member), local);
    }
}
