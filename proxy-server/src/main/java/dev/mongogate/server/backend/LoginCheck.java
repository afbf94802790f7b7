package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.TopologyVersion;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.Handshake;
import dev.mongogate.server.transport.OwnCommands;
import io.netty.channel.EventLoop;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.types.ObjectId;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Notices a member that demands a login which the gate lacks, or refuses the one that it has. Its heartbeats go on as
 * before, so nothing else would tell. Each member is asked when it starts, and again while the answer can change.
 */
public final class LoginCheck {
    private static final Logger LOG = LoggerFactory.getLogger(LoginCheck.class);
    private static final long WHILE_FAILING = TimeUnit.SECONDS.toNanos(1);
    private static final long WHILE_WORKING = TimeUnit.SECONDS.toNanos(10);

    private final Backend backend;
    private final EventLoop loop;
    private final Map<ServerAddress, Asked> asked = new ConcurrentHashMap<>();
    private final Map<ServerAddress, String> problems = new ConcurrentHashMap<>();

    /** Before 4.4 a member does not say which run of it this is. */
    private record Asked(@Nullable ObjectId process, BackendUri uri, long at, CompletableFuture<?> answer) {}

    public LoginCheck(Backend backend, EventLoop loop) {
        this.backend = backend;
        this.loop = loop;
    }

    /** Whether a connection that has not logged in is refused. Any member answers this command, in any state. */
    static CompletableFuture<Boolean> isDemanded(CommandRunner connection) {
        return connection
                .ask(Namespaces.ADMIN, OwnCommands.onAnyMember(BsonDocument.parse("{getCmdLineOpts: 1}")))
                .thenApply(reply ->
                        reply.getNumber("code", new BsonInt32(0)).intValue() == ErrorCode.UNAUTHORIZED.number());
    }

    /** Of the members that take writes: without them, nothing can be served. */
    public List<String> fatalProblems() {
        return backend.topology().writable().stream()
                .map(problems::get)
                .filter(Objects::nonNull)
                .toList();
    }

    public List<String> problems() {
        return problems.values().stream().sorted().toList();
    }

    /** Asks the members that are due. It does not block. */
    public void poll() {
        List<ServerDescription> members = backend.topology().reachable().stream()
                .filter(member -> member.isPrimary()
                        || member.isSecondary()
                        || backend.topology().writable().contains(member.getAddress()))
                .toList();
        List<ServerAddress> addresses =
                members.stream().map(ServerDescription::getAddress).toList();
        asked.keySet().retainAll(addresses);
        problems.keySet().retainAll(addresses);
        for (ServerDescription member : members) {
            TopologyVersion version = member.getTopologyVersion();
            ObjectId process = version == null ? null : version.getProcessId();
            BackendUri uri = backend.uri();
            if (isDue(member.getAddress(), process, uri)) {
                asked.put(
                        member.getAddress(), new Asked(process, uri, System.nanoTime(), ask(member.getAddress(), uri)));
            }
        }
    }

    private boolean isDue(ServerAddress member, @Nullable ObjectId process, BackendUri uri) {
        Asked last = asked.get(member);
        if (last == null || !Objects.equals(last.process, process) || !last.uri.equals(uri)) {
            return true;
        }
        long age = last.answer.isDone() ? System.nanoTime() - last.at : 0;
        if (problems.containsKey(member) || last.answer.isCompletedExceptionally()) {
            return age > WHILE_FAILING;
        }
        return age > WHILE_WORKING && (process == null || uri.hasLogin());
    }

    private CompletableFuture<?> ask(ServerAddress member, BackendUri uri) {
        return backend.withConnection(
                        loop,
                        member,
                        uri.parsed().getCredential(),
                        connection -> uri.hasLogin()
                                ? CompletableFuture.completedFuture(false)
                                : isDemanded(connection).orTimeout(uri.connectTimeoutMillis(), TimeUnit.MILLISECONDS))
                .whenComplete((demanded, failure) -> {
                    if (failure == null) {
                        note(
                                member,
                                demanded
                                        ? "now demands a login, and the --backend URI has none: give the gate an account there (mongogate handover --gate-account)"
                                        : null);
                    } else if (Delay.cause(failure) instanceof Handshake.Refused) {
                        note(member, "refused the login in the --backend URI: check its user, password and authSource");
                    }
                });
    }

    private void note(ServerAddress member, @Nullable String problem) {
        if (problem == null) {
            if (problems.remove(member) != null) {
                LOG.info("The backend at {} lets the gate in again.", member);
            }
        } else if (problems.put(member, "the backend at " + member + " " + problem) == null) {
            LOG.error("The backend at {} {}.", member, problem);
        }
    }
}
