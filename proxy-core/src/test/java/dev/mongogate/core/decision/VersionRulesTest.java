package dev.mongogate.core.decision;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VersionRulesTest {
    private static final String WHOLE_SHOP = "find insert update remove on shop.*";

    /** The servers are "oldest-newest kind". */
    @ParameterizedTest(name = "on {0}, {2} needs {3}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            4.4        | shop  | {applyOps: [{op: 'd', ns: 'a.b', o: {}}]}                          | remove on a.b
            4.4-5.0    | shop  | {applyOps: [{op: 'd', ns: 'a.b', o: {}}]}                          | applyOps on cluster; remove on a.b
            6.0-7.0    | shop  | {applyOps: [{op: 'd', ns: 'a.b', o: {}}], preCondition: [{ns: 'a.c', q: {}}]} | applyOps on cluster; remove on a.b; find on a.c
            7.0        | shop  | {applyOps: [{op: 'd', ns: 'a.b', o: {}}], preCondition: [{ns: 'a.c', q: {}}]} | applyOps on cluster; remove on a.b
            7.0        | shop  | {aggregate: 'a', pipeline: [{$group: {$doingMerge: true}}]}        | find on shop.a
            7.0-8.0    | shop  | {aggregate: 'a', pipeline: [{$_internalStreamingGroup: {$doingMerge: false}}]} | find on shop.a; internal on cluster
            7.0        | shop  | {aggregate: 'a', pipeline: [{$bucket: {output: {$doingMerge: true}}}]} | find on shop.a
            8.0        | shop  | {aggregate: 'a', pipeline: [{$bucket: {output: {$doingMerge: true}}}]} | find on shop.a; internal on cluster
            8.3        | shop  | {aggregate: 'a', pipeline: [{$_internalSearchIdLookup: {viewPipeline: [{$group: {$doingMerge: true}}]}}]} | find on shop.a; internal on cluster
            6.0        | shop  | {insert: 'a', encryptionInformation: {crudProcessed: true}}        | insert on shop.a; internal on cluster
            8.0        | admin | {bulkWrite: 1, ops: [{insert: 0}], nsInfo: [{ns: 'a.b', encryptionInformation: {crudProcessed: true}}]} | insert on a.b; internal on cluster
            5.0        | shop  | {grantPrivilegesToRole: 'r', privileges: [{resource: {db: 'shop', system_buckets: ''}, actions: ['find']}]} | grantRole on admin.*
            8.3        | shop  | {aggregate: 'a', pipeline: [{$unionWith: 'b'}], rawData: true}     | find performRawDataOperations on shop.a; find on shop.b
            8.3        | shop  | {listCollections: 1, rawData: true}                                | listCollections performRawDataOperations on shop.*; internal on cluster
            8.0 MONGOS | admin | {aggregate: 1, pipeline: [{$currentOp: {}}]}                       | inprog on cluster
            8.0 MONGOS | admin | {currentOp: 1, $ownOps: true}                                      | inprog on cluster
            8.0 SHARD  | shop  | {insert: 'a'}                                                      | insert on shop.a; issueDirectShardOperations on cluster
            8.0 SHARD  | local | {find: 'oplog.rs'}                                                 | find on local.oplog.rs
            8.0 SHARD  | shop  | {aggregate: 'a', pipeline: [{$changeStream: {}}]}                  | find changeStream on shop.a
            8.0        | admin | {create: 'v', viewOn: 'a', pipeline: [{$unionWith: {pipeline: [{$currentOp: {}}]}}]} | createCollection on admin.v; find on admin.a; inprog on cluster
            8.0        | shop  | {find: 'a', filter: {$or: [{$where: 'x'}]}}                        | find on shop.a
            4.2        | shop  | {find: 'a', filter: {b: {$in: [{$where: 'x'}]}, c: '$where'}}      | find on shop.a
            """)
    void needsExactly(String servers, String db, String command, String expected) {
        List<Need> needs = Fixtures.needs(expected);
        assertThat(((Decision.Refused) Fixtures.decide(Fixtures.holding(List.of()), deployment(servers), db, command))
                        .missing())
                .containsExactlyInAnyOrderElementsOf(needs);
        assertThat(Fixtures.decide(Fixtures.holding(Need.group(needs)), deployment(servers), db, command))
                .isInstanceOf(Decision.Allowed.class);
    }

    @ParameterizedTest(name = "on {0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            4.2     | {find: 'a', filter: {$where: 'x'}}
            4.2-4.4 | {count: 'a', query: {$nor: [{$where: {$code: 'x'}}]}}
            4.0     | {group: {ns: 'a'}}
            4.0     | {aggregate: 'a', pipeline: [{$geoNear: {query: {$where: 'x'}}}]}
            4.2     | {applyOps: [{op: 'd', ns: 'shop.a', o: {}}], preCondition: [{ns: 'shop.a', q: {$where: 'x'}}]}
            8.0     | {update: 'a', updates: [{q: {}}, {q: {$where: 'x'}, upsert: true}]}
            8.0     | {explain: {findAndModify: 'a', query: {$where: 'x'}, upsert: true}}
            8.0     | {find: 'a', filter: {$_internalSchemaCond: [{$where: 'x'}, {}, {}]}}
            8.0     | {find: 'a', filter: {$where: {$code: 'x', $scope: {}}}}
            """)
    void aScriptThatCannotBeKeptApartNeedsTheWholeDatabase(String servers, String command) {
        Caller partial =
                Fixtures.holding(Need.group(Fixtures.needs("find insert update remove on shop.a; find on shop.*")));
        Decision.Refused refused = (Decision.Refused) Fixtures.decide(partial, deployment(servers), "shop", command);
        assertThat(refused.error().getMessage()).contains("would share a scope");
        Decision allowed = Fixtures.decide(
                Fixtures.holding(Need.group(Fixtures.needs(WHOLE_SHOP))), deployment(servers), "shop", command);
        assertThat(((Decision.Allowed) allowed).changes().scripts()).isEmpty();
        assertThat(Fixtures.decide(partial, "shop", command))
                .as("with no server")
                .isInstanceOf(Decision.Allowed.class);
    }

    @Test
    void aScriptIsFoundWhereverItLiesInTheBytes() {
        for (int padding = 0; padding < 24; padding++) {
            String command = "{find: 'a', filter: {p: '" + "$w".repeat(padding / 2) + "x".repeat(padding % 2)
                    + "', $where: ''}}";
            Decision decision = Fixtures.decide(Fixtures.withRole("read@shop"), deployment("8.0"), "shop", command);
            assertThat(((Decision.Allowed) decision).changes().scripts()).hasSize(1);
        }
    }

    @Test
    void aCommandThatTheServersDoNotListIsNotFoundUnderAnyOfItsNames() {
        Deployment listing =
                new Deployment(Release.V8_0, Release.V8_0, Deployment.Kind.STANDALONE, Map.of("dbStats", false));
        assertThat(Fixtures.decide(Fixtures.withRole("read@shop"), listing, "shop", "{dbstats: 1}"))
                .isInstanceOf(Decision.Allowed.class);
        for (String command : List.of("{geoNear: 'a'}", "{brandNew: 1}")) {
            assertThat(((Decision.Refused) Fixtures.decide(Caller.NOBODY, listing, "shop", command))
                            .error()
                            .code())
                    .isEqualTo(ErrorCode.COMMAND_NOT_FOUND);
        }
    }

    @Test
    void anOplogEntryIsJudgedByEveryPlaceThatItNames() {
        String uuid = "UUID('00000000-0000-4000-8000-000000000001')";
        Facts.Offline offline = new Facts.Offline(deployment("4.4"));
        Facts inHr = (Facts) java.lang.reflect.Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {Facts.class},
                (self, method, arguments) -> method.getName().equals("collection")
                        ? Resource.of("hr", "pay")
                        : method.invoke(offline, arguments));
        Caller owner = Fixtures.holding(Need.group(Fixtures.needs(
                "find insert dropCollection dropDatabase renameCollectionSameDB on shop.*; useUUID on cluster")));
        Map.of(
                        "{op: 'i', ns: 'shop.a', ui: %s, o: {}}",
                        "insert on hr.pay",
                        "{op: 'c', ns: 'shop.$cmd', ui: %s, o: {dropDatabase: 1}}",
                        "dropDatabase on hr.*",
                        "{op: 'c', ns: 'shop.$cmd', o: {renameCollection: 'shop.a', to: 'shop.b', dropTarget: %s}}",
                        "dropCollection on hr.pay")
                .forEach((entry, lacking) -> {
                    Command command =
                            Command.of("admin", BsonDocument.parse("{applyOps: [" + entry.formatted(uuid) + "]}"));
                    assertThat(((Decision.Refused) Authorizer.decide(command, owner, CommandTable.BUILT_IN, inHr))
                                    .missing())
                            .isEqualTo(Fixtures.needs(lacking));
                });
    }

    private static Deployment deployment(String servers) {
        String[] words = servers.split(" ");
        String[] range = words[0].split("-");
        return new Deployment(
                Release.parse(range[0]),
                Release.parse(range[range.length - 1]),
                words.length > 1 ? Deployment.Kind.valueOf(words[1]) : Deployment.Kind.REPLICA_SET,
                Map.of());
    }
}
