package dev.mongogate.server.backend;

import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import org.jspecify.annotations.Nullable;

/**
 * The version of the protocol that clients are promised. It is the backend's, but never above the newest that the gate knows,
 * and 4.4's before a 4.2 server if the operator asks for that.
 *
 * @param wanted what {@code --present-version} names, if anything
 */
public record PresentedVersion(@Nullable Release wanted) {
    public static final PresentedVersion OF_BACKEND = new PresentedVersion(null);

    private static final Release NEWEST = Release.ofWireVersion(Integer.MAX_VALUE);
    private static final int NEWEST_WIRE_VERSION = NEWEST.wireVersion();
    private static final int BRIDGED_FROM = Release.V4_2.wireVersion();

    /** The line whose rules a server is held to. One that is newer than all known ones gets the rules that were read for 9.0. */
    static Release rulesFor(ServerDescription server) {
        return server.getMaxWireVersion() > NEWEST_WIRE_VERSION
                ? Release.V9_0
                : Release.ofWireVersion(server.getMaxWireVersion());
    }

    /**
     * What {@code hello} says for a server.
     *
     * @throws CommandError if the gate cannot stand in for the wanted version before it
     */
    public int wireVersion(ServerDescription server) {
        String obstacle = obstacle(server);
        if (obstacle != null) {
            throw ErrorCode.INCOMPATIBLE_SERVER_VERSION.error(obstacle);
        }
        return Math.min(
                Math.max(server.getMaxWireVersion(), wanted == null ? 0 : wanted.wireVersion()), NEWEST_WIRE_VERSION);
    }

    /** Whether the gate does for this server what its clients expect of 4.4. */
    public boolean bridges(ServerDescription server) {
        return Release.V4_4.equals(wanted) && server.getMaxWireVersion() == BRIDGED_FROM;
    }

    /** Whether it does so for any of the servers that a command may go to. */
    public boolean bridges(Deployment deployment) {
        return Release.V4_4.equals(wanted) && deployment.isKnown() && !deployment.allFrom(Release.V4_4);
    }

    /** Why the wanted version cannot be presented before these servers, or null. */
    public @Nullable String obstacle(Topology topology) {
        ServerDescription oldest = topology.presented(null);
        return oldest == null ? null : obstacle(oldest);
    }

    /** What the operator should know of a backend that is newer than the gate, or null. */
    public static @Nullable String warning(Topology topology) {
        int newest = topology.reachable().stream()
                .mapToInt(ServerDescription::getMaxWireVersion)
                .max()
                .orElse(0);
        return newest <= NEWEST_WIRE_VERSION
                ? null
                : "The backend has wire version " + newest + ", and is newer than MongoDB " + NEWEST
                        + ", the newest that this mongogate knows. Clients are told of wire version "
                        + NEWEST_WIRE_VERSION + ", and unknown commands and stages are refused.";
    }

    private @Nullable String obstacle(ServerDescription server) {
        return wanted == null || server.getMaxWireVersion() >= wanted.wireVersion() || bridges(server)
                ? null
                : "--present-version " + wanted + ": the backend is MongoDB "
                        + Release.ofWireVersion(server.getMaxWireVersion())
                        + ", and mongogate can only present 4.2 as 4.4";
    }
}
