package dev.mongogate.server.answer;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.ServerType;
import com.mongodb.connection.TopologyVersion;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.User;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.wire.Compression;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonObjectId;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.bson.types.ObjectId;
import org.jspecify.annotations.Nullable;

/** Answers {@code hello} from what the monitors last saw. The reply is built up, so no address can slip through. */
public record Hello(Cluster backend, PresentedVersion presented, Supplier<Accounts> accounts, int maxMessageBytes) {
    // The same for all proxies, since any of them can continue a session.
    private static final BsonObjectId SERVICE_ID = new BsonObjectId(new ObjectId("6d6f6e676f67617465000001"));

    /** @param writableKey what this spelling of the command calls a primary */
    CompletableFuture<Reply> answer(BsonDocument request, String writableKey, ClientContext client) {
        BsonDocument introduction = Documents.optionalDocument(request, "client");
        if (introduction != null) {
            client.info().introduce(introduction);
        }
        HelloTiming timing = new HelloTiming(backend, presented, client);
        HelloTiming.AwaitedChange awaitedChange =
                timing.version(timing.server()) == null ? null : HelloTiming.AwaitedChange.in(request);
        if (awaitedChange != null) {
            return awaited(request, writableKey, timing, awaitedChange);
        }
        boolean logsIn = request.containsKey("speculativeAuthenticate") || request.containsKey("saslSupportedMechs");
        return timing.untilCurrent(!logsIn).thenCompose(waited -> now(request, writableKey, timing));
    }

    private CompletableFuture<Reply> awaited(
            BsonDocument request, String writableKey, HelloTiming timing, HelloTiming.AwaitedChange awaitedChange) {
        // What was asked once, such as a login, is not done again for each hello of a stream.
        BsonDocument repeated =
                new BsonDocument("helloOk", BsonBoolean.valueOf(Documents.flag(request, "helloOk", false)));
        return timing.untilChange(awaitedChange)
                .thenCompose(waited -> now(request, writableKey, timing))
                .thenApply(reply -> reply instanceof Reply.Body body
                                && body.document().get("topologyVersion") instanceof BsonDocument sent
                        ? new Reply.Awaited(
                                body.document(),
                                () -> awaited(
                                        repeated, writableKey, timing, awaitedChange.after(new TopologyVersion(sent))))
                        : reply);
    }

    private CompletableFuture<Reply> now(BsonDocument request, String writableKey, HelloTiming timing) {
        ClientContext client = timing.client();
        // Read first, so that a change in between is news to the next hello.
        TopologyVersion own = backend.changes().version();
        Topology topology = backend.topology();
        ServerAddress pinned = client.peer().pinnedMember();
        ServerDescription server = topology.presented(pinned);
        if (server == null) {
            return CompletableFuture.completedFuture(
                    new Reply.Body(topology.outage(pinned).toReply(), true));
        }
        BsonDocument reply =
                pinned == null ? asRouter(server, writableKey) : asMember(server, writableKey, client.peer());
        Optional.ofNullable(timing.version(server, own))
                .ifPresent(version -> reply.append("topologyVersion", version.asDocument()));
        addLimits(reply, server, topology, client.info().number());
        negotiate(request, reply, client.peer(), client.info());
        return speculate(request, reply, client.authenticator()).thenApply(Reply::of);
    }

    private static BsonDocument asRouter(ServerDescription server, String writableKey) {
        BsonDocument reply = new BsonDocument(writableKey, BsonBoolean.TRUE);
        // Drivers use transactions and retryable writes with a mongos, which a standalone server cannot serve.
        return server.isStandAlone() ? reply : reply.append("msg", new BsonString("isdbgrid"));
    }

    private static BsonDocument asMember(ServerDescription server, String writableKey, Peer peer) {
        BsonDocument reply = new BsonDocument(writableKey, BsonBoolean.valueOf(server.isPrimary()))
                .append("secondary", BsonBoolean.valueOf(server.isSecondary()));
        if (server.getSetName() == null) {
            return reply.append("isreplicaset", BsonBoolean.TRUE);
        }
        reply.append("setName", new BsonString(server.getSetName()));
        Optional.ofNullable(server.getSetVersion())
                .ifPresent(version -> reply.append("setVersion", new BsonInt32(version)));
        Optional.ofNullable(server.getElectionId()).ifPresent(id -> reply.append("electionId", new BsonObjectId(id)));
        Map<String, Set<String>> lists =
                Map.of("hosts", server.getHosts(), "passives", server.getPassives(), "arbiters", server.getArbiters());
        new TreeMap<>(lists).forEach((key, hosts) -> {
            if (!hosts.isEmpty()) {
                reply.append(
                        key,
                        Documents.strings(hosts.stream()
                                .sorted()
                                .flatMap(host -> advertised(host, peer).stream())
                                .toList()));
            }
        });
        advertised(server.getPrimary(), peer).ifPresent(address -> reply.append("primary", new BsonString(address)));
        advertised(server.getAddress().toString(), peer)
                .ifPresent(address -> reply.append("me", new BsonString(address)));
        if (server.getType() == ServerType.REPLICA_SET_ARBITER) {
            reply.append("arbiterOnly", BsonBoolean.TRUE);
        }
        if (server.getPassives().contains(server.getCanonicalAddress())) {
            reply.append("passive", BsonBoolean.TRUE);
        }
        BsonDocument tags = new BsonDocument();
        server.getTagSet().forEach(tag -> tags.append(tag.getName(), new BsonString(tag.getValue())));
        Optional.ofNullable(server.getLastWriteDate())
                .ifPresent(date -> reply.append(
                        "lastWrite",
                        new BsonDocument(
                                "lastWriteDate",
                                new BsonDateTime(date.toInstant().toEpochMilli()))));
        return tags.isEmpty() ? reply : reply.append("tags", tags);
    }

    private static Optional<String> advertised(@Nullable String member, Peer peer) {
        return Optional.ofNullable(member).map(peer::advertised);
    }

    private void addLimits(BsonDocument reply, ServerDescription server, Topology topology, int connection) {
        WriteLimits writes = WriteLimits.under(accounts.get().roles());
        reply.append("maxBsonObjectSize", new BsonInt32(server.getMaxDocumentSize()))
                .append("maxMessageSizeBytes", new BsonInt32(Math.min(maxMessageBytes, writes.messageBytes())))
                .append("maxWriteBatchSize", new BsonInt32(writes.statements()))
                .append("localTime", new BsonDateTime(System.currentTimeMillis()));
        Optional.ofNullable(server.getLogicalSessionTimeoutMinutes())
                .or(topology::sessionMinutes)
                .ifPresent(minutes -> reply.append("logicalSessionTimeoutMinutes", new BsonInt32(minutes)));
        reply.append("connectionId", new BsonInt32(connection))
                .append("minWireVersion", new BsonInt32(server.getMinWireVersion()))
                .append("maxWireVersion", new BsonInt32(presented.wireVersion(server)))
                .append("readOnly", BsonBoolean.FALSE);
    }

    private void negotiate(BsonDocument request, BsonDocument reply, Peer peer, ClientInfo info) {
        if (Documents.flag(request, "helloOk", false)) {
            reply.append("helloOk", BsonBoolean.TRUE);
        }
        if (Documents.flag(request, "loadBalanced", false) && peer.port() == null) {
            reply.append("serviceId", SERVICE_ID);
            info.markLoadBalanced();
        }
        if (request.get("compression") instanceof BsonArray offered) {
            List<BsonValue> agreed = offered.stream()
                    .filter(each -> each instanceof BsonString name && Compression.isAvailable(name.getValue()))
                    .distinct()
                    .toList();
            if (!agreed.isEmpty()) {
                reply.append("compression", new BsonArray(agreed));
            }
        }
        if (request.get("saslSupportedMechs") instanceof BsonString asked) {
            String[] parts = asked.getValue().split("\\.", 2);
            if (parts.length < 2) {
                throw ErrorCode.BAD_VALUE.error("UserName must contain a '.' separated database.user pair");
            }
            User user = accounts.get().user(new Name(parts[1], parts[0]));
            if (user != null) {
                reply.append(
                        "saslSupportedMechs",
                        Documents.strings(user.credentials().mechanisms()));
            }
        }
    }

    /** A failure only leaves the field out, and the client starts over. */
    private static CompletableFuture<BsonDocument> speculate(
            BsonDocument request, BsonDocument reply, Authenticator authenticator) {
        if (!(request.get("speculativeAuthenticate") instanceof BsonDocument attempt)) {
            return CompletableFuture.completedFuture(reply);
        }
        return CompletableFuture.completedFuture(attempt)
                .thenCompose(command -> {
                    boolean sasl = command.keySet().stream()
                            .anyMatch(
                                    name -> CommandTable.BUILT_IN.specFor(name).answer() == Answer.SASL_START);
                    String db = Namespaces.database(Documents.string(command, "db", Namespaces.EXTERNAL))
                            .db();
                    return authenticator.begin(db, command, sasl, true);
                })
                .handle((step, failure) -> step == null ? reply : reply.append("speculativeAuthenticate", step));
    }
}
