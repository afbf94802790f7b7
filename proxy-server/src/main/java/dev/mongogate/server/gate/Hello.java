package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.ServerType;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.User;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.Frames;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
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
record Hello(Exchange exchange, BsonDocument request) {
    // The same for all proxies, since any of them can continue a session.
    private static final BsonObjectId SERVICE_ID = new BsonObjectId(new ObjectId("6d6f6e676f67617465000001"));
    private static final int MAX_WRITE_BATCH_SIZE = 100_000;
    private static final int MAX_WAITS = 30;
    private static final int WAIT_MILLIS = 50;

    static CompletableFuture<BsonDocument> answer(Exchange exchange) {
        BsonDocument request = exchange.command().body().toDocument();
        ClientConnection connection = exchange.connection();
        BsonDocument client = Documents.optionalDocument(request, "client");
        if (client != null) {
            connection.info().introduce(client);
            connection.login().onIntroduced();
        }
        return new Hello(exchange, request).whenCurrent(MAX_WAITS);
    }

    /** After a failover a driver asks at once, and retries only once. It must not be told the old news. */
    private CompletableFuture<BsonDocument> whenCurrent(int waitsLeft) {
        Backend backend = exchange.gate().backend();
        Topology topology = backend.topology();
        ServerAddress pinned = exchange.connection().links().pinnedMember();
        ServerDescription server = pinned != null
                ? topology.member(pinned)
                : topology.reachable().stream()
                        .min(Comparator.comparingInt(ServerDescription::getMaxWireVersion)
                                .thenComparing(each -> !each.isPrimary()))
                        .orElse(null);
        if (server == null) {
            exchange.closeAfterwards();
            throw pinned == null || topology.reachable().isEmpty()
                    ? topology.outage()
                    : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot reach this member");
        }
        if (pinned != null
                && waitsLeft > 0
                && backend.isDoubtedSince(pinned, server.getLastUpdateTime(TimeUnit.NANOSECONDS))) {
            return Delay.on(exchange.loop(), WAIT_MILLIS).thenCompose(waited -> whenCurrent(waitsLeft - 1));
        }
        BsonDocument reply = pinned == null ? asRouter(server) : asMember(server);
        addLimits(reply, server, topology);
        negotiate(reply);
        return speculate(reply);
    }

    private BsonDocument asRouter(ServerDescription server) {
        BsonDocument reply = new BsonDocument(writableKey(), BsonBoolean.TRUE);
        // Drivers use transactions and retryable writes with a mongos, which a standalone server cannot serve.
        return server.isStandAlone() ? reply : reply.append("msg", new BsonString("isdbgrid"));
    }

    private BsonDocument asMember(ServerDescription server) {
        BsonDocument reply = new BsonDocument(writableKey(), BsonBoolean.valueOf(server.isPrimary()))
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
                                .flatMap(host -> advertised(host).stream())
                                .toList()));
            }
        });
        advertised(server.getPrimary()).ifPresent(address -> reply.append("primary", new BsonString(address)));
        advertised(server.getAddress().toString()).ifPresent(address -> reply.append("me", new BsonString(address)));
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

    private Optional<String> advertised(@Nullable String member) {
        return Optional.ofNullable(member).map(exchange.connection().peer()::advertised);
    }

    /** There is no {@code topologyVersion}, so drivers poll rather than hold a hello open. */
    private void addLimits(BsonDocument reply, ServerDescription server, Topology topology) {
        reply.append("maxBsonObjectSize", new BsonInt32(server.getMaxDocumentSize()))
                .append(
                        "maxMessageSizeBytes",
                        new BsonInt32(Math.min(exchange.gate().limits().messageBytes(), Frames.MAX_ADVERTISED_SIZE)))
                .append("maxWriteBatchSize", new BsonInt32(MAX_WRITE_BATCH_SIZE))
                .append("localTime", new BsonDateTime(System.currentTimeMillis()));
        Stream.concat(Stream.of(server), topology.reachable().stream())
                .map(ServerDescription::getLogicalSessionTimeoutMinutes)
                .filter(Objects::nonNull)
                .findFirst()
                .ifPresent(minutes -> reply.append("logicalSessionTimeoutMinutes", new BsonInt32(minutes)));
        reply.append("connectionId", new BsonInt32(exchange.connection().info().number()))
                .append("minWireVersion", new BsonInt32(server.getMinWireVersion()))
                .append("maxWireVersion", new BsonInt32(server.getMaxWireVersion()))
                .append("readOnly", BsonBoolean.FALSE);
    }

    private void negotiate(BsonDocument reply) {
        if (Documents.flag(request, "helloOk", false)) {
            reply.append("helloOk", BsonBoolean.TRUE);
        }
        if (Documents.flag(request, "loadBalanced", false)
                && exchange.connection().peer().port() == null) {
            reply.append("serviceId", SERVICE_ID);
            exchange.connection().leftovers().startTracking();
        }
        if (request.get("compression") instanceof BsonArray offered) {
            List<BsonValue> agreed = offered.stream()
                    .filter(Documents.strings(Compression.NAMES)::contains)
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
            User user = exchange.gate().accounts().current().user(new Name(parts[1], parts[0]));
            if (user != null) {
                reply.append(
                        "saslSupportedMechs",
                        Documents.strings(user.credentials().mechanisms()));
            }
        }
    }

    /** A failure only leaves the field out, and the client starts over. */
    private CompletableFuture<BsonDocument> speculate(BsonDocument reply) {
        if (!(request.get("speculativeAuthenticate") instanceof BsonDocument attempt)) {
            return CompletableFuture.completedFuture(reply);
        }
        Authentication authentication = exchange.connection().login().authentication();
        return CompletableFuture.completedFuture(attempt)
                .thenCompose(command -> {
                    boolean scram = command.containsKey("saslStart");
                    String db = Namespaces.database(Documents.string(command, "db", scram ? "" : Namespaces.EXTERNAL))
                            .db();
                    return scram
                            ? authentication.start(db, command, true)
                            : CompletableFuture.completedFuture(authentication.byCertificate(db, command));
                })
                .handle((step, failure) -> step == null ? reply : reply.append("speculativeAuthenticate", step));
    }

    private String writableKey() {
        return request.containsKey("hello") ? "isWritablePrimary" : "ismaster";
    }
}
