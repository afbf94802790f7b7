package dev.mongogate.core.decision;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.util.List;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AuthorizerTest {
    private static final String LSID = "{id: UUID('00000000-0000-4000-8000-000000000001')";

    @ParameterizedTest(name = "{1} needs {2}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        shop  | {update: 'a', updates: [{q: {}}, {upsert: true}]}                  | update insert on shop.a
        shop  | {findAndModify: 'a', remove: NumberDecimal('0.0'), update: {}}     | find update on shop.a
        shop  | {findAndModify: 'a', remove: ''}                                   | find remove on shop.a
        shop  | {delete: 'a', bypassDocumentValidation: 0.5}                       | remove bypassDocumentValidation on shop.a
        shop  | {mapReduce: 'a', out: {inline: 1}}                                 | find on shop.a
        shop  | {mapReduce: 'a', out: {inline: 1, merge: 'b', db: 'hr'}}           | find on shop.a; insert update on hr.b
        shop  | {aggregate: 'a', pipeline: [{$merge: 'b'}], bypassDocumentValidation: true} | find on shop.a; insert update bypassDocumentValidation on shop.b
        shop  | {aggregate: 1, pipeline: [{$changeStream: {}}]}                    | find changeStream on shop.*
        shop  | {aggregate: 'a', pipeline: [{$match: {}}, {$collStats: {}}]}       | find collStats on shop.a
        shop  | {aggregate: 'a', pipeline: [{$lookup: {from: {db: 'local', coll: 'oplog.rs'}}}]} | find on shop.a; find on local.oplog.rs
        shop  | {aggregate: 'a', pipeline: [{$unionWith: {db: 'hr', coll: 'b'}}]}  | find on shop.a; find on hr.b
        shop  | {aggregate: 'a', pipeline: [{$rankFusion: {input: {pipelines: {x: [{$unionWith: 'b'}]}}}}]} | find on shop.a; find on shop.b
        shop  | {aggregate: 1, pipeline: [{$documents: []}, {$out: 'b'}]}          | insert remove on shop.b
        shop  | {aggregate: 'a', pipeline: [{$group: {$doingMerge: true}}]}        | find on shop.a; internal on cluster
        shop  | {aggregate: 'a', pipeline: [{$_internalChangeStreamUnwind: {}}]}   | find on shop.a; internal on cluster
        shop  | {aggregate: 'a', pipeline: [{$brandNew: {}}]}                      | find on shop.a; anyAction on anyResource
        shop  | {aggregate: 'a', pipeline: [{$listSearchIndexes: {}}]}             | listSearchIndexes on shop.*
        admin | {aggregate: 1, pipeline: [{$listCatalog: {}}]}                     | listDatabases on cluster; listCollections listIndexes on *.*; listCollections listIndexes on *.system.js; listCollections listIndexes on *.buckets(*)
        admin | {aggregate: 1, pipeline: [{$backupCursor: {}}]}                    | fsync on cluster
        shop  | {explain: {explain: {count: 'a'}}}                                 | find on shop.a
        shop  | {brandNew: 1}                                                      | anyAction on anyResource
        shop  | {find: 'a', readConcern: {afterOpTime: {}}}                        | find on shop.a; internal on cluster
        shop  | {find: 'a', mayBypassWriteBlocking: false}                         | find on shop.a; internal on cluster
        shop  | {find: 'a', $tenant: 1}                                            | find on shop.a; useTenant on cluster
        shop  | {insert: 'a', rawData: true}                                       | insert performRawDataOperations on shop.a
        admin | {applyOps: [{op: 'c', ns: 'a.$cmd', o: {applyOps: [{op: 'c', ns: 'a.$cmd', o: {applyOps: [{op: 'i', ns: 'a.b'}]}}]}}], bypassDocumentValidation: 1} | insert on a.b; bypassDocumentValidation on a.b
        admin | {applyOps: [{op: 'c', ns: 'a.$cmd', o: {applyOps: [{op: 'i', ns: 'a.b'}], bypassDocumentValidation: 1}}, {op: 'i', ns: 'a.c'}]} | insert on a.b; bypassDocumentValidation on a.b; insert on a.c
        admin | {applyOps: []}                                                     | anyAction on anyResource
        admin | {applyOps: [{op: 'c', ns: 'a.$cmd', o: {create: 'b'}}]}            | createCollection on a.b
        admin | {applyOps: [{op: 'i', ns: 'a.b', ui: UUID('00000000-0000-4000-8000-000000000001')}]} | useUUID on cluster; insert on a.b
        admin | {bulkWrite: 1, ops: [{update: 1, upsert: true}], nsInfo: [{ns: 'a.b'}, {ns: 'c.d'}]} | update insert on c.d
        admin | {copydb: 1, fromhost: 'elsewhere', fromdb: 'hr', todb: 'shop'}     | insert createIndex on shop.*; find on hr.*; insert on shop.system.js; find on hr.system.js
        shop  | {clone: 'elsewhere'}                                               | insert createIndex find on shop.*
        shop  | {group: {ns: 'a'}}                                                 | find on shop.a
        shop  | {validateDBMetadata: 1, db: 'hr'}                                  | validate on hr.*
        shop  | {checkMetadataConsistency: 'a'}                                    | checkMetadataConsistency on shop.a
        admin | {configureCollectionBalancing: 'a.b', enableBalancing: false}      | splitChunk moveChunk on a.b
        admin | {moveChunk: 'a.b', fromShard: 'x'}                                 | internal on cluster
        admin | {removeShardFromZone: 's'}                                         | update on config.shards; find on config.tags
        shop  | {updateUser: 'bob', mechanisms: ['SCRAM-SHA-1']}                   | changePassword on shop.*
        """)
    void needsExactly(String db, String command, String expected) {
        List<Need> needs = Fixtures.needs(expected);
        Decision refused = Fixtures.decide(Fixtures.holding(List.of()), db, command);
        assertThat(((Decision.Refused) refused).missing()).containsExactlyInAnyOrderElementsOf(needs);
        assertThat(Fixtures.decide(Fixtures.holding(Need.group(needs)), db, command))
                .isInstanceOf(Decision.Allowed.class);
    }

    /** The commands that the manual's pages of 2.5 to 4.4 name for each role. */
    @ParameterizedTest(name = "{0} runs {2}")
    @CsvSource(delimiter = '|', textBlock = """
        read@shop                  | shop  | collStats count dbHash dbStats distinct filemd5 geoNear geoSearch geoWalk text find listIndexes listCollections
        readWrite@shop             | shop  | convertToCapped create drop dropIndexes emptycapped createIndexes findAndModify insert delete
        dbAdmin@shop               | shop  | clean collMod collStats compact convertToCapped create dbStats drop dropIndexes createIndexes reIndex validate repairDatabase storageDetails planCacheClear dropDatabase
        clusterAdmin@admin         | admin | addShard closeAllDatabases connPoolStats connPoolSync _cpuProfilerStart _cpuProfilerStop cursorInfo diagLogging enableSharding flushRouterConfig fsync fsyncUnlock getCmdLineOpts getLog getParameter getShardMap hostInfo currentOp killOp listDatabases listShards logRotate movePrimary netstat removeShard replSetFreeze replSetGetStatus replSetInitiate replSetMaintenance replSetReconfig replSetStepDown replSetSyncFrom resync serverStatus setParameter shardingState shutdown top touch
        clusterAdmin@admin         | shop  | dropDatabase repairDatabase indexStats
        hostManager@admin          | admin | logApplicationMessage dropConnections autoCompact rotateCertificates
        userAdminAnyDatabase@admin | admin | authSchemaUpgrade invalidateUserCache
        """)
    void builtInRolesRunWhatTheManualSays(String role, String db, String commands) {
        for (String name : commands.split(" ")) {
            String command = "{" + name + ": 'orders', authorizedDatabases: false}";
            assertThat(Fixtures.decide(Fixtures.withRole(role), db, command))
                    .as(name)
                    .isInstanceOf(Decision.Allowed.class);
            assertThat(Fixtures.isDenied(Fixtures.decide(Fixtures.holding(List.of()), db, command)))
                    .as(name)
                    .isTrue();
        }
    }

    @ParameterizedTest(name = "{0}")
    @ValueSource(
            strings = {
                "moveChunk",
                "shardCollection",
                "split",
                "splitVector",
                "getShardVersion",
                "mergeChunks",
                "clearJumboFlag",
                "refineCollectionShardKey"
            })
    void clusterAdminManagesChunksAndReadWriteDoesNot(String name) {
        String command = "{" + name + ": 'shop.orders'}";
        assertThat(Fixtures.decide(Fixtures.withRole("clusterAdmin@admin"), "admin", command))
                .isInstanceOf(Decision.Allowed.class);
        assertThat(Fixtures.isDenied(Fixtures.decide(Fixtures.withRole("readWrite@shop"), "admin", command)))
                .isTrue();
    }

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        {find: ''}                                                    | 73
        {find: 5}                                                     | 73
        {aggregate: 'a', pipeline: [{$out: ''}]}                      | 73
        {aggregate: 'a', pipeline: [{$out: {db: 'a.b', coll: 'c'}}]}  | 73
        {aggregate: 'a', pipeline: {}}                                | 14
        {collMod: 'a', pipeline: []}                                  | 72
        {bulkWrite: 1, ops: [{insert: 1}], nsInfo: [{ns: 'a.b'}]}     | 2
        {bulkWrite: 1, ops: [{insert: 0.5}], nsInfo: [{ns: 'a.b'}]}   | 14
        {bulkWrite: 1, ops: [], nsInfo: [{ns: 'a.system.buckets.b'}]} | 2
        {getMore: NumberLong(7), collection: 'a'}                     | 43
        """)
    void nonsenseIsRefusedEvenToASuperuser(String command, int code) {
        Decision decision = Fixtures.decide(Fixtures.withRole("__system@admin"), "admin", command);
        assertThat(((Decision.Refused) decision).error().code().number()).isEqualTo(code);
    }

    @Test
    void aDenialNamesWhatIsMissingAndNoValues() {
        Decision decision = Fixtures.decide(
                Fixtures.withRole("read@shop"),
                "shop",
                "{aggregate: 'a', pipeline: [{$match: {pin: 'secret'}}, {$out: 'b'}]}");
        assertThat(((Decision.Refused) decision).error().getMessage())
                .isEqualTo("not authorized on shop to execute command aggregate: missing insert, remove on shop.b");
    }

    @Test
    void aViewMayNotRevealWhatItsMakerCannotRead() {
        String view = "{create: 'v', viewOn: 'a', pipeline: [{$unionWith: 'b'}]}";
        Caller blind = Fixtures.holding(Need.group(Fixtures.needs("createCollection on shop.v")));
        Caller reader = Fixtures.holding(Need.group(Fixtures.needs("createCollection find on shop.v; find on shop.a")));
        assertThat(Fixtures.decide(blind, "shop", view)).isInstanceOf(Decision.Allowed.class);
        assertThat(((Decision.Refused) Fixtures.decide(reader, "shop", view)).missing())
                .isEqualTo(Fixtures.needs("find on shop.b"));
    }

    @Test
    void aRenameMayNotMakeACollectionReadable() {
        String rename = "{renameCollection: 'shop.a', to: 'shop.b'}";
        Caller blind = Fixtures.holding(Need.group(Fixtures.needs("renameCollectionSameDB on shop.*")));
        Caller readsTarget =
                Fixtures.holding(Need.group(Fixtures.needs("renameCollectionSameDB on shop.*; find on shop.b")));
        assertThat(Fixtures.decide(blind, "admin", rename)).isInstanceOf(Decision.Allowed.class);
        assertThat(Fixtures.isDenied(Fixtures.decide(readsTarget, "admin", rename)))
                .isTrue();
    }

    @Test
    void onlyAForeignSessionOwnerNeedsImpersonation() {
        Caller ann = Fixtures.withRole("read@shop");
        for (String owner : List.of("ann@shop", "bob@shop")) {
            BsonDocument command = BsonDocument.parse("{find: 'a', lsid: " + LSID + "}}");
            command.getDocument("lsid").append("uid", new BsonBinary(Identity.sessionOwner(Fixtures.name(owner))));
            assertThat(Fixtures.isDenied(Fixtures.decide(ann, "shop", command))).isEqualTo(owner.startsWith("bob"));
        }
    }

    @Test
    void nestingBeyondTheLimitIsMalformed() {
        BsonDocument pipeline = BsonDocument.parse(
                "{aggregate: 'a', pipeline: " + "[{$facet: {f: ".repeat(70) + "[]" + "}}]".repeat(70) + "}");
        assertThatThrownBy(() -> Fixtures.decide(Fixtures.withRole("root@admin"), "shop", pipeline))
                .isInstanceOf(MalformedMessage.class)
                .hasMessageContaining("nested too deeply");
    }

    @Test
    void aDeclaredCommandNeedsWhatThePolicySays() {
        CommandTable table = Fixtures.policy("""
                commands:
                  - command: vacuum
                    needs: [{resource: collection, actions: [compact]}, {resource: {cluster: true}, actions: [top]}]
                """).commands();
        Command command = Command.of("shop", BsonDocument.parse("{vacuum: 'a'}"));
        Decision decision = Authorizer.decide(command, Fixtures.withRole("dbAdmin@shop"), table, Facts.Offline.NONE);
        assertThat(decision.needed()).isEqualTo(Fixtures.needs("compact on shop.a; top on cluster"));
        assertThat(((Decision.Refused) decision).missing()).isEqualTo(Fixtures.needs("top on cluster"));
    }
}
