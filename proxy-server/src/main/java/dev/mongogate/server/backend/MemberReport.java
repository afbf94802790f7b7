package dev.mongogate.server.backend;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.transport.BackendError;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.OwnCommands;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * What one member says of itself.
 *
 * @param commands each that it has, and whether that is in the Stable API; empty if it does not say
 * @param mayImprove whether it failed to list its roles, as a member does that is not yet in its set
 * @param inCluster whether it was started as a shard or a configuration server
 */
record MemberReport(
        @Nullable BuiltinRoles roles,
        String whyNoRoles,
        boolean mayImprove,
        Map<String, Boolean> commands,
        boolean inCluster,
        Switches switches) {
    private static final String IN_EVERY_WHOLE_LIST = "find";

    static final String ROLES = "{rolesInfo: 1, showBuiltinRoles: true, showPrivileges: true}";
    static final String ORDINARY_DATABASE = "mongogate_any_database";

    /** What an operator can change while the member runs. */
    record Switches(boolean requiresApiVersion, boolean amongShards) {
        static final Switches OFF = new Switches(false, false);

        static CompletableFuture<Switches> read(CommandRunner connection) {
            return ask(connection, Namespaces.ADMIN, "{getParameter: 1, requireApiVersion: 1}")
                    .thenCompose(api -> ask(
                                    connection,
                                    Namespaces.ADMIN,
                                    "{getClusterParameter: 'shardedClusterCardinalityForDirectConns'}")
                            .thenApply(shards -> new Switches(
                                    Documents.flag(api, "requireApiVersion", false),
                                    shards.getArray("clusterParameters", new BsonArray()).stream()
                                            .anyMatch(each ->
                                                    Documents.flag(each.asDocument(), "hasTwoOrMoreShards", false)))));
        }
    }

    static final MemberReport SILENT = new MemberReport(null, "it gave no answer", true, Map.of(), false, Switches.OFF);

    static CompletableFuture<MemberReport> read(CommandRunner connection) {
        List<BsonDocument> replies = new ArrayList<>();
        return ask(connection, Namespaces.ADMIN, ROLES)
                .thenApply(replies::add)
                .thenCompose(previous -> ask(connection, ORDINARY_DATABASE, ROLES))
                .thenApply(replies::add)
                .thenCompose(previous -> ask(connection, Namespaces.ADMIN, "{listCommands: 1}"))
                .thenApply(replies::add)
                .thenCompose(previous -> ask(connection, Namespaces.ADMIN, "{getCmdLineOpts: 1}"))
                .thenApply(replies::add)
                .thenCompose(previous -> Switches.read(connection))
                .thenApply(switches -> of(replies.get(0), replies.get(1), replies.get(2), replies.get(3), switches));
    }

    private static MemberReport of(
            BsonDocument adminRoles,
            BsonDocument otherRoles,
            BsonDocument commands,
            BsonDocument options,
            Switches switches) {
        boolean inCluster = options.getDocument("parsed", new BsonDocument())
                .getDocument("sharding", new BsonDocument())
                .containsKey("clusterRole");
        try {
            BuiltinRoles roles = BuiltinRoles.reported(BackendError.check(adminRoles), BackendError.check(otherRoles));
            return new MemberReport(roles, "", false, commands(commands), inCluster, switches);
        } catch (CommandError e) {
            return new MemberReport(
                    null,
                    Words.quote(CommandError.excerpt(e.getMessage())),
                    e instanceof BackendError refusal && !refusal.isFinal(),
                    commands(commands),
                    inCluster,
                    switches);
        }
    }

    private static Map<String, Boolean> commands(BsonDocument reply) {
        Map<String, Boolean> commands = new HashMap<>();
        reply.getDocument("commands", new BsonDocument())
                .forEach((name, about) -> commands.put(
                        name,
                        about instanceof BsonDocument facts
                                && facts.get("apiVersions") instanceof BsonArray versions
                                && !versions.isEmpty()));
        return commands.containsKey(IN_EVERY_WHOLE_LIST) ? Collections.unmodifiableMap(commands) : Map.of();
    }

    private static CompletableFuture<BsonDocument> ask(CommandRunner connection, String db, String command) {
        return connection.ask(db, OwnCommands.onAnyMember(BsonDocument.parse(command)));
    }
}
