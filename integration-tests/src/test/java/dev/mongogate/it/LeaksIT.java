package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.mongogate.core.model.Release;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Searches for what a restricted user can learn or change beyond its grant. {@code -Dleaks.commands} and {@code -Dseed} vary
 * the run, {@code -Dgate.jar} names another build, and {@code -Dgate.fast} leaves out the checks that slow the gate.
 */
@OnEachVersion
class LeaksIT {
    private static final String WORK =
            "{resource: {db: '', collection: orders}, actions: [find, insert, update, remove, createIndex], %s}";
    private static final String HIDE = "hide: [pin, card, ship.street, lines.cost]";
    private static final Predicate<BsonDocument> ACME = row -> new BsonString("acme").equals(row.get("tenant"));
    private static final List<WorldPair.Viewer> VIEWERS = List.of(
            viewer("tenant", ACME, true, "rows: {tenant: acme}, " + HIDE),
            viewer("rowsOnly", ACME, false, "rows: {tenant: acme}"),
            viewer(
                    "either",
                    ACME.or(row -> BsonBoolean.TRUE.equals(row.get("open"))),
                    true,
                    "rows: {tenant: acme}",
                    "rows: {open: true}, " + HIDE),
            viewer("fieldsOnly", row -> true, true, HIDE),
            viewer(
                    "masked",
                    ACME,
                    true,
                    "rows: {tenant: {$context: tenant}, gone: {$ne: true}}, stamp: true, mask: {pin: redact, card: 'null', ship.street: redact, lines.cost: 'null'}"),
            viewer(
                    "listed",
                    ACME,
                    true,
                    "rows: {tenant: {$context: tenant}}, stamp: true,"
                            + " show: [tenant, sku, qty, status, note, open, tags, code, rank, t, x, extra, count, seen, ship.city, lines.n]"),
            new WorldPair.Viewer(
                    "denied",
                    "roles: [readWriteAnyDatabase, dbAdminAnyDatabase], deny: [{resource: {db: '', collection: orders}, actions: [find, update, remove]}]",
                    row -> false,
                    false));
    private static final int CLIENTS = 3;

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void onACollection() throws Exception {
        Mongod mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1, "--quiet", "--slowms", "100000"))
                .primary();
        search(mongod, WorldPair.Kind.PLAIN, (wire, db) -> wire.must(db, "{create: 'orders'}"));
    }

    @Test
    void onATimeSeries() throws Exception {
        Mongod mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1, "--quiet", "--slowms", "100000"))
                .primary();
        assumeTrue(mongod.release().isFrom(Release.V6_0), "an older time series takes no deletes");
        search(
                mongod,
                WorldPair.Kind.TIME_SERIES,
                (wire, db) -> wire.must(db, "{create: 'orders', timeseries: {timeField: 't', metaField: 'tenant'}}"));
    }

    @Test
    void onAShardedCollectionWithThePool() throws Exception {
        search(
                scene.keep(new ShardedCluster(scene.folder)).router,
                WorldPair.Kind.SHARDED,
                (wire, db) -> {
                    wire.must("admin", "{enableSharding: '" + db + "', primaryShard: 's0'}");
                    wire.must("admin", "{shardCollection: '" + db + ".orders', key: {tenant: 1}}");
                    // The second shard has hidden rows alone, since results of two come in no fixed order.
                    Stream.of("z", "zz")
                            .forEach(at ->
                                    wire.must("admin", "{split: '" + db + ".orders', middle: {tenant: '" + at + "'}}"));
                    wire.must("admin", "{moveChunk: '" + db + ".orders', find: {tenant: 'zeta'}, to: 's1'}");
                },
                "--backend-pool",
                "32");
    }

    private void search(Child server, WorldPair.Kind kind, BiConsumer<Wire, String> create, String... flags)
            throws Exception {
        Wire direct = scene.keep(new Wire(server.port));
        Release release = Release.ofWireVersion(direct.must("admin", "{isMaster: 1}")
                .getNumber("maxWireVersion")
                .intValue());
        Vocabulary words;
        try (Mongod lister =
                new Mongod(scene.folder, release.isFrom(Release.V8_0) ? Installed.MONGOD : Installed.mongodOf("8.0"))) {
            words = Vocabulary.learn(scene.keep(new Wire(lister.port)), direct);
        }
        Proxy gate = scene.proxy(
                "mongodb://" + server.address(),
                Stream.concat(Stream.of("--policy", scene.file("p.yaml", policy()), "--audit", "off"), Stream.of(flags))
                        .toArray());
        List<Callable<LeakSearch>> clients = new ArrayList<>();
        for (int i = 0; i < CLIENTS; i++) {
            Random random = new Random(Long.getLong("seed", 1) * CLIENTS + i);
            Wire backend = scene.keep(new Wire(server.port));
            RowCommands ordinary = new RowCommands(random, release);
            WorldPair worlds = new WorldPair("world" + i, backend, random, ordinary, kind);
            for (String db : worlds.names) {
                create.accept(backend, db);
                backend.must(
                        db,
                        "{insert: 'items', documents: [{_id: 'pen', guess: 'S', many: ['ink', null]}, {_id: 'ink', guess: 'acme', many: []}]}");
                backend.must(db, "{create: 'notes'}");
            }
            Map<WorldPair.Viewer, Wire> users = new LinkedHashMap<>();
            VIEWERS.forEach(
                    each -> users.put(each, scene.keep(new Wire(gate.port)).loggedIn(each.name(), "admin")));
            LeakSearch search = new LeakSearch(worlds, new HostileCommands(random, words, ordinary), backend, random);
            clients.add(() -> {
                search.run(users, Integer.getInteger("leaks.commands", 4500) / CLIENTS);
                return search;
            });
        }
        ExecutorService threads = Executors.newFixedThreadPool(CLIENTS);
        scene.<AutoCloseable>keep(threads::shutdownNow);
        List<LeakSearch> done = new ArrayList<>();
        for (Future<LeakSearch> each : threads.invokeAll(clients)) {
            done.add(each.get());
        }
        report(done, release);
        assertThat(gate.output()).as("the second line had nothing to do").doesNotContain("hidden field was in a reply");
        if (release.isFrom(Release.V6_0) && kind != WorldPair.Kind.TIME_SERIES) {
            Proxy watched = scene.proxy(
                    "mongodb://" + server.address(),
                    Stream.concat(
                                    Stream.of("--policy", scene.file("streams.yaml", Viewpoint.policy())),
                                    Stream.of(flags))
                            .toArray());
            new StreamSearch(direct, new Random(Long.getLong("seed", 1)), release)
                    .run(
                            user -> scene.keep(new Wire(watched.port)).loggedIn(user, "admin"),
                            create,
                            Integer.getInteger("leaks.commands", 4500) / 30);
        }
    }

    private static void report(List<LeakSearch> done, Release release) {
        int sent = done.stream().mapToInt(each -> each.sent).sum();
        int refused = done.stream().mapToInt(each -> each.refused).sum();
        int failed = done.stream().mapToInt(each -> each.failed).sum();
        System.out.printf(
                "%,d commands on %s: %.1f%% refused, %.1f%% failed%n",
                sent, release, 100.0 * refused / sent, 100.0 * failed / sent);
        Map<String, String> faults = new TreeMap<>();
        done.forEach(each -> faults.putAll(each.faults));
        assertThat(faults).isEmpty();
        assertThat(sent - refused - failed).as("those that ran").isGreaterThan(sent / 5);
    }

    private static WorldPair.Viewer viewer(String name, Predicate<BsonDocument> sees, boolean hides, String... grants) {
        return new WorldPair.Viewer(
                name,
                Stream.of(grants)
                        .map(WORK::formatted)
                        .collect(
                                Collectors.joining(
                                        ", ",
                                        "privileges: [",
                                        ", {resource: {db: '', collection: items}, actions: [find]}, {resource: {db: '', collection: notes}, actions: [find, update, remove]}]")),
                sees,
                hides);
    }

    private static String policy() {
        return VIEWERS.stream()
                .map(each ->
                        "{user: %1$s, db: admin, password: pw, roles: [%1$s, replay]}\n---\n{role: %1$s, db: admin, %2$s}"
                                .formatted(each.name(), each.role()))
                .collect(
                        Collectors.joining(
                                "\n---\n",
                                "",
                                "\n---\n{role: replay, db: admin, privileges: [{resource: {cluster: true}, actions: [applyOps]}]}"));
    }
}
