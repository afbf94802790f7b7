package dev.mongogate.server.listen;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Topology;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Gives each member of a replica set a port of its own, counting up from the first. A member keeps its port. */
public final class MemberPorts {
    private final List<ServerAddress> members;
    private final @Nullable String advertisedHost;
    private final int firstAdvertisedPort;

    public record Port(MemberPorts all, int index) {
        /** Null while the backend is not known to be a replica set. */
        public @Nullable ServerAddress member() {
            return index < all.members.size() ? all.members.get(index) : null;
        }
    }

    /**
     * Starts with the members whose order is fixed. Others follow in order of name as they are discovered.
     *
     * @param advertisedHost null for the address that each client dialled
     */
    public MemberPorts(List<ServerAddress> fixed, @Nullable String advertisedHost, int firstAdvertisedPort) {
        this.members = new CopyOnWriteArrayList<>(fixed);
        this.advertisedHost = advertisedHost;
        this.firstAdvertisedPort = firstAdvertisedPort;
    }

    /** Takes in new members, and returns all in the order of their ports. */
    public List<ServerAddress> update(Topology topology) {
        topology.reachable().stream()
                .flatMap(server -> Stream.of(server.getHosts(), server.getPassives(), server.getArbiters()))
                .flatMap(Set::stream)
                .sorted()
                .map(ServerAddress::new)
                .filter(member -> !members.contains(member))
                .forEachOrdered(members::add);
        return List.copyOf(members);
    }

    /** The address that stands for a member, or null if it has no port yet. */
    @Nullable
    public String advertised(ServerAddress member, InetSocketAddress dialled) {
        int index = members.indexOf(member);
        String host = advertisedHost != null ? advertisedHost : NetUtil.toAddressString(dialled.getAddress());
        return index < 0 ? null : NetUtil.toSocketAddressString(host, firstAdvertisedPort + index);
    }
}
