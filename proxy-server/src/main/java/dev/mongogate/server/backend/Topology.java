package dev.mongogate.server.backend;

import com.mongodb.MongoCommandException;
import com.mongodb.MongoConfigurationException;
import com.mongodb.ReadPreference;
import com.mongodb.ServerAddress;
import com.mongodb.connection.ClusterConnectionMode;
import com.mongodb.connection.ClusterDescription;
import com.mongodb.connection.ClusterType;
import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The deployment as the driver's monitors last saw it. It is immutable. */
public final class Topology {
    private static final int MIN_WIRE_VERSION = 6;

    private final ClusterDescription description;
    private final List<ServerDescription> reachable;
    private final List<ServerAddress> writable;

    public Topology(ClusterDescription description) {
        this.description = description;
        this.reachable = description.getServerDescriptions().stream()
                .filter(server -> server.isOk() && server.getMaxWireVersion() >= MIN_WIRE_VERSION)
                .toList();
        // A member that was named directly, or a set that awaits replSetInitiate, gets everything.
        boolean takesAll = description.getConnectionMode() == ClusterConnectionMode.SINGLE
                || (description.getServerDescriptions().size() == 1 && description.getType() == ClusterType.UNKNOWN);
        this.writable = reachable.stream()
                .filter(server -> takesAll || server.isPrimary())
                .map(ServerDescription::getAddress)
                .toList();
    }

    @SuppressWarnings("ReferenceEquality")
    boolean describes(ClusterDescription current) {
        return description == current;
    }

    public List<ServerDescription> reachable() {
        return reachable;
    }

    public @Nullable ServerDescription member(ServerAddress address) {
        return reachable.stream()
                .filter(server -> server.getAddress().equals(address))
                .findAny()
                .orElse(null);
    }

    /** The member that a port speaks for: its own, or else the oldest, since a client may reach any. */
    public @Nullable ServerDescription presented(@Nullable ServerAddress pinned) {
        return pinned != null
                ? member(pinned)
                : reachable.stream()
                        .min(Comparator.comparingInt(ServerDescription::getMaxWireVersion)
                                .thenComparing(each -> !each.isPrimary()))
                        .orElse(null);
    }

    /** Whether members are chosen by their state in a replica set. */
    public boolean followsPrimary() {
        return description.getType() == ClusterType.REPLICA_SET
                && description.getConnectionMode() == ClusterConnectionMode.MULTIPLE;
    }

    public boolean isSharded() {
        return description.getType() == ClusterType.SHARDED;
    }

    /** How long the backend keeps an idle session, if it has sessions. */
    public Optional<Integer> sessionMinutes() {
        return reachable.stream()
                .map(ServerDescription::getLogicalSessionTimeoutMinutes)
                .filter(Objects::nonNull)
                .findFirst();
    }

    /** The primary, the standalone server, or each mongos. */
    public List<ServerAddress> writable() {
        return writable;
    }

    /** The members that suit a read preference and are about as near as the nearest of them. */
    public List<ServerAddress> readable(ReadPreference preference) {
        if (!followsPrimary()) {
            return writable;
        }
        List<ServerDescription> suitable;
        try {
            suitable = preference.choose(description);
        } catch (MongoConfigurationException e) {
            throw ErrorCode.BAD_VALUE.error(String.valueOf(e.getMessage()));
        }
        long nearest = suitable.stream()
                .mapToLong(ServerDescription::getRoundTripTimeNanos)
                .min()
                .orElse(0);
        long window = description.getClusterSettings().getLocalThreshold(TimeUnit.NANOSECONDS);
        return suitable.stream()
                .filter(server -> server.getRoundTripTimeNanos() <= nearest + window)
                .map(ServerDescription::getAddress)
                .toList();
    }

    boolean hasFailingMember() {
        return description.getServerDescriptions().stream().anyMatch(server -> server.getException() != null);
    }

    boolean demandsApiVersion() {
        return description.getServerDescriptions().stream()
                .anyMatch(server -> server.getException() instanceof MongoCommandException refusal
                        && refusal.getErrorCode() == ErrorCode.API_VERSION_REQUIRED.number());
    }

    /** Whether the first round of heartbeats is still under way. */
    boolean isUndecided() {
        return writable.isEmpty()
                && description.getSrvResolutionException() == null
                && (description.getServerDescriptions().isEmpty()
                        || description.getServerDescriptions().stream()
                                .anyMatch(server -> !server.isOk() && server.getException() == null));
    }

    /** Why no member can be used, for a client. It names no address. */
    public CommandError outage() {
        for (ServerDescription server : description.getServerDescriptions()) {
            if (server.isOk() && server.getMaxWireVersion() < MIN_WIRE_VERSION) {
                return ErrorCode.INCOMPATIBLE_SERVER_VERSION.error(
                        "the backend has wire version " + server.getMaxWireVersion()
                                + " and is too old: mongogate needs MongoDB 3.6 (wire version 6) or later");
            }
        }
        return ErrorCode.HOST_UNREACHABLE.error(
                reachable.isEmpty() ? "mongogate cannot reach its backend" : "mongogate's backend has no primary");
    }

    /** Why no member is {@link #presented}. */
    public CommandError outage(@Nullable ServerAddress pinned) {
        return pinned == null || reachable.isEmpty()
                ? outage()
                : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot reach this member");
    }

    /** What is wrong, for the operator, or null if commands can be served. */
    public @Nullable String problem() {
        if (!writable.isEmpty()) {
            return null;
        }
        Throwable cause = description.getServerDescriptions().stream()
                .map(ServerDescription::getException)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(description.getSrvResolutionException());
        while (cause != null && cause.getCause() != null) {
            cause = cause.getCause();
        }
        return outage().getMessage() + (cause == null ? "" : " (" + cause.getMessage() + ")");
    }
}
