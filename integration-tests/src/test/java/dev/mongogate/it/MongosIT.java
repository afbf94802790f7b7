package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Release;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Commands that the gate adds to or changes, run for real on a mongos behind it and on one with a key file. A mongos passes
 * fields on to its shards and adds its own, so what a mongod takes may fail there, or abort it.
 */
class MongosIT {
    /** Each works on the collections {@code plain} and {@code spread}, for which {@code COLL} stands. A version is the first that has it. */
    private static final List<String> ON_COLLECTIONS = List.of("""
            {insert: 'COLL', documents: [{_id: 'new', n: 1}], SESSION, txnNumber: NumberLong(NEXT)}
            {update: 'COLL', updates: [{q: {}, u: {$inc: {n: 1}}, multi: true}]}
            {delete: 'COLL', deletes: [{q: {_id: 'new'}, limit: 1}]}
            {findAndModify: 'COLL', query: {_id: 1}, update: {$inc: {n: 1}}, SESSION}
            {findAndModify: 'COLL', query: {_id: 1}, update: {$inc: {n: 1}}, SESSION, txnNumber: NumberLong(NEXT)}
            {explain: {findAndModify: 'COLL', query: {_id: 1}, remove: true}}
            {explain: {update: 'COLL', updates: [{q: {_id: 1}, u: {$inc: {n: 1}}}]}}
            {createIndexes: 'COLL', indexes: [{key: {m: 1}, name: 'm'}]}
            {collMod: 'COLL', validationLevel: 'moderate'}
            {dropIndexes: 'COLL', index: '*'}
            {aggregate: 'COLL', pipeline: [{$out: 'copy'}], cursor: {}}
            {aggregate: 'COLL', pipeline: [{$merge: 'spread'}], cursor: {}, SESSION}
            {aggregate: 'COLL', pipeline: [{$out: 'copy'}], explain: true}
            {explain: {aggregate: 'COLL', pipeline: [{$merge: 'copy'}], cursor: {}}, verbosity: 'queryPlanner'}
            {mapReduce: 'COLL', map: 'function() { emit(1, 1); }', reduce: 'function(k, v) { return 1; }', out: 'reduced'}
            {find: 'COLL', filter: {$where: 'this.n > 0'}, SESSION}
            {count: 'COLL', query: {$where: 'this.n > 0'}}
            {update: 'COLL', updates: [{q: {$where: 'this.n > 0'}, u: {$set: {w: 1}}, multi: true}]}
            {find: 'COLL', $clusterTime: {clusterTime: Timestamp(1, 1), signature: {hash: BinData(0, 'AAAAAAAAAAAAAAAAAAAAAAAAAAA='), keyId: NumberLong(0)}}}
            7.0 {find: 'COLL', filter: {$expr: {$gt: [{$size: '$$USER_ROLES'}, 0]}}}
            7.0 {findAndModify: 'COLL', query: {n: {$gt: 0}}, update: {$inc: {n: 1}}}
            8.0 admin {bulkWrite: 1, ops: [{update: 0, filter: {_id: 1}, updateMods: {$inc: {n: 1}}}], nsInfo: [{ns: 'DB.COLL'}]}
            """.split("\n"));

    private static final List<String> ONCE = List.of("""
            {insert: 'plain', documents: [{}], SESSION, txnNumber: NumberLong(NEXT), autocommit: false, startTransaction: true}
            {findAndModify: 'plain', query: {_id: 1}, update: {$inc: {n: 1}}, SESSION, txnNumber: NumberLong(SAME), autocommit: false}
            admin {commitTransaction: 1, SESSION, txnNumber: NumberLong(SAME), autocommit: false}
            {create: 'made'}
            {create: 'view', viewOn: 'plain', pipeline: []}
            {convertToCapped: 'small', size: 4096}
            5.0 {create: 'series', timeseries: {timeField: 't'}}
            5.0 {insert: 'series', documents: [{t: ISODate('2020-01-01T00:00:00Z')}]}
            5.0 {createIndexes: 'series', indexes: [{key: {t: 1}, name: 't'}]}
            admin {renameCollection: 'DB.moving', to: 'DB.moved'}
            admin {enableSharding: 'DB'}
            admin {shardCollection: 'DB.later', key: {_id: 1}}
            5.0 admin {reshardCollection: 'DB.spread', key: {_id: 'hashed'}}
            {drop: 'small'}
            {listCollections: 1, nameOnly: true, authorizedCollections: true}
            admin {listDatabases: 1, authorizedDatabases: true}
            admin {aggregate: 1, pipeline: [{$currentOp: {localOps: true}}], cursor: {}}
            admin {aggregate: 1, pipeline: [{$listLocalSessions: {}}], cursor: {}}
            admin {refreshSessions: [{id: UUID('00000000-0000-4000-8000-000000000009')}]}
            admin {endSessions: [{id: UUID('00000000-0000-4000-8000-000000000009')}]}
            admin {killSessions: []}
            {dropDatabase: 1}
            """.split("\n"));

    private static final Pattern STEP = Pattern.compile("(?:(\\d\\.\\d) )?(admin )?(.*)");
    private static final String OPEN = "on an open cluster";
    /** What an open mongos before 8.3 cannot be told to exempt, and the commit of a transaction that had one. */
    private static final Pattern NEVER_EXEMPT = Pattern.compile(
            ".*\\{(findAndModify|createIndexes|mapReduce|convertToCapped|commitTransaction):.*: 371 for 0");

    /** MongoDB 8.0 runs it as itself, and so lets anyone's through. */
    private static final String PASSES_A_BLOCK =
            "7.0 {findAndModify: 'spread', query: {n: {$gt: 0}}, update: {$inc: {n: 1}}}: 371 for 0";

    private static final String WORKER =
            "{resource: {db: '', collection: ''}, actions: ['find', 'insert', 'update', 'remove',"
                    + " 'createCollection', 'createIndex', 'dropIndex', 'dropCollection', 'dropDatabase', 'collMod', 'convertToCapped',"
                    + " 'renameCollectionSameDB', 'enableSharding']}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Release release;
    private int runs;

    @Test
    @OnEachVersion
    void whatTheGateAddsHarmsNoMongosAndAWriteBlockHolds() throws Exception {
        Path key = Files.setPosixFilePermissions(
                scene.file("key", "membersonly"), PosixFilePermissions.fromString("rw-------"));
        ShardedCluster guarded = scene.keep(new ShardedCluster(scene.folder, "--keyFile", key.toString()));
        ShardedCluster open = scene.keep(new ShardedCluster(scene.folder));
        Beside.Side real = Beside.side(scene, guarded.router.port);
        release = Release.ofWireVersion(real.boss()
                .must("admin", "{isMaster: 1}")
                .getNumber("maxWireVersion")
                .intValue());

        String ownLogin =
                "{createRole: 'all', roles: [], privileges: [{resource: {anyResource: true}, actions: ['anyAction']}]}";
        real.boss().must("admin", ownLogin);
        real.boss().must("admin", "{createUser: 'gate', pwd: 'pw', roles: ['all']}");
        Map<String, Beside.Side> gates = new LinkedHashMap<>();
        gates.put(OPEN, Beside.side(scene, scene.proxy(open.uri()).port));
        gates.put(
                "with a login and a pool",
                Beside.side(scene, scene.proxy(guarded.uri().replace("//", "//gate:pw@"), "--backend-pool", "4").port));

        Wire realWorker = real.holder("worker", WORKER);
        Map<String, Wire> workers = new HashMap<>();
        gates.forEach((name, gate) -> workers.put(name, gate.holder("worker", WORKER)));
        for (boolean blocked : release.isFrom(Release.V6_0) ? List.of(false, true) : List.of(false)) {
            Map<String, Integer> ofWorker = outcomes(real, realWorker, blocked);
            Map<String, Integer> ofRoot = outcomes(real, real.boss(), blocked);
            assertThat(ofRoot.values().stream().filter(code -> code == 0))
                    .as("%s", ofRoot)
                    .hasSizeGreaterThan(ofRoot.size() * 3 / 4);
            assertThat(ofWorker.containsValue(371)).isEqualTo(blocked);
            gates.forEach((name, gate) -> {
                assertThat(differences(ofWorker, outcomes(gate, workers.get(name), blocked)))
                        .as("a worker %s, blocked: %s", name, blocked)
                        .allMatch(each -> blocked && each.equals(PASSES_A_BLOCK));
                boolean limited = blocked && name.equals(OPEN) && !release.isFrom(Release.V8_3);
                assertThat(differences(ofRoot, outcomes(gate, gate.boss(), blocked)))
                        .as("root %s, blocked: %s", name, blocked)
                        .allMatch(each -> limited && NEVER_EXEMPT.matcher(each).matches());
            });
        }
    }

    private static List<String> differences(Map<String, Integer> expected, Map<String, Integer> found) {
        return expected.keySet().stream()
                .filter(step -> !expected.get(step).equals(found.get(step)))
                .map(step -> step + ": " + found.get(step) + " for " + expected.get(step))
                .toList();
    }

    /** Each step's error code, in a database of its own. */
    private Map<String, Integer> outcomes(Beside.Side side, Wire user, boolean blocked) {
        String db = "db" + ++runs;
        Wire boss = side.boss();
        boss.must("admin", "{enableSharding: '" + db + "'}");
        boss.must("admin", "{shardCollection: '" + db + ".spread', key: {_id: 'hashed'}}");
        for (String name : List.of("plain", "spread", "small", "moving")) {
            boss.must(db, "{insert: '" + name + "', documents: [{_id: 1, n: 1}, {_id: 2, n: 1}, {_id: 3, n: 1}]}");
        }
        setBlock(boss, blocked, true);
        Map<String, Integer> codes = new LinkedHashMap<>();
        int transaction = 0;
        for (String step : Stream.concat(
                        Stream.of("plain", "spread")
                                .flatMap(name -> ON_COLLECTIONS.stream().map(each -> each.replace("COLL", name))),
                        ONCE.stream())
                .toList()) {
            Matcher parts = STEP.matcher(step);
            if (parts.matches() && (parts.group(1) == null || release.isFrom(Release.parse(parts.group(1))))) {
                transaction += step.contains("NEXT") ? 1 : 0;
                String command = parts.group(3)
                        .replace("DB", db)
                        .replace("SESSION", Wire.session(100 + runs))
                        .replaceAll("NEXT|SAME", String.valueOf(transaction));
                int code = Wire.firstError(user.run(parts.group(2) == null ? db : "admin", command));
                // What follows a blocked write in its transaction may find that aborted, or be blocked itself.
                codes.put(step, blocked && code == 251 ? 371 : code);
            }
        }
        setBlock(boss, blocked, false);
        return codes;
    }

    private static void setBlock(Wire boss, boolean wanted, boolean on) {
        if (wanted) {
            boss.must("admin", "{setUserWriteBlockMode: 1, global: " + on + "}");
        }
    }
}
