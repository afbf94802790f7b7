package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Filters in the forms that MongoDB's manual gives. */
class AuditFiltersIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void changesOfTheSchemaAreEventsOfTheirOwn() throws Exception {
        Proxy proxy =
                scene.proxy(scene.mongod().uri(), "--audit-filter", "{atype: {$nin: ['authCheck', 'createDatabase']}}");
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{create: 'a'}");
        boss.must("shop", "{create: 'v', viewOn: 'a', pipeline: [{$match: {pin: 'secret'}}]}");
        boss.must("shop", "{createIndexes: 'a', indexes: [{key: {x: 1}, name: 'x'}, {key: {y: 1}, name: 'y'}]}");
        assertThat(boss.code("shop", "{dropIndexes: 'a', index: 'absent'}")).isNotZero();
        boss.must("shop", "{dropIndexes: 'a', index: 'x'}");
        boss.must("admin", "{renameCollection: 'shop.a', to: 'shop.b'}");
        assertThat(scene.keep(new Wire(proxy.port)).code("shop", "{drop: 'b'}")).isEqualTo(13);
        boss.must("shop", "{createIndexes: 'b', indexes: [{key: {'votes.ann': 1}, name: 'votes.ann_1'}]}");
        boss.must("shop", "{aggregate: 'b', pipeline: [{$out: 'c'}], cursor: {}}");
        boss.must("shop", "{aggregate: 'b', pipeline: [], cursor: {}}");
        boss.must(
                "admin",
                "{createRole: 'replay', roles: [], privileges: [{resource: {cluster: true}, actions: ['applyOps']}]}");
        boss.must("admin", "{grantRolesToUser: 'boss', roles: ['replay']}");
        boss.must("admin", "{applyOps: [{op: 'c', ns: 'shop.$cmd', o: {drop: 'c'}}]}");
        boss.must("shop", "{drop: 'b'}");
        boss.must("shop", "{dropDatabase: 1}");
        assertThat(kept(proxy))
                .containsExactly(
                        "createCollection shop.a",
                        "createCollection shop.v shop.a",
                        "createIndex shop.a x",
                        "createIndex shop.a y",
                        "dropIndex shop.a x",
                        "renameCollection shop.a shop.b",
                        "createIndex shop.b votes.?",
                        "dropCollection shop.c",
                        "createCollection shop.c",
                        "dropCollection shop.c",
                        "dropCollection shop.b",
                        "dropDatabase shop");
        assertThat(proxy.output()).contains("--audit-filter: no record has the atype \"createDatabase\"");
    }

    @Test
    void aFilterForDroppedCollectionsOfOneDatabaseKeepsTheDropOfAll() throws Exception {
        Proxy proxy = scene.proxy(
                "embedded",
                "--audit-filter",
                "{ atype: { $in: [ \"createCollection\", \"dropCollection\" ] }, \"param.ns\": /^shop\\\\./ } }");
        Wire boss = scene.keep(proxy.firstAdmin());
        for (String db : List.of("shop", "shopping")) {
            boss.must(db, "{create: 'a'}");
            boss.must(db, "{dropDatabase: 1}");
        }
        assertThat(kept(proxy)).containsExactly("createCollection shop.a", "dropDatabase shop");
    }

    @Test
    void aRoleTakesInThoseWhoInheritItAndACommandAllItsNames() throws Exception {
        Proxy proxy = scene.proxy(
                "embedded",
                "--audit-filter",
                "{roles: {role: 'readWrite', db: 'shop'}, 'param.command': {$in: ['find', 'findandmodify']}}");
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{createRole: 'clerk', privileges: [], roles: ['readWrite']}");
        scene.keep(proxy.user(boss, "ann", "'clerk'")).must("shop", "{findAndModify: 'a', query: {}, remove: true}");
        scene.keep(proxy.user(boss, "bo", "'read'")).must("shop", "{find: 'b'}");
        assertThat(kept(proxy)).containsExactly("authCheck findAndModify shop.a allowed");
    }

    /** The records about collections that were allowed, as their type and the values of their {@code param}. */
    private static List<String> kept(Proxy proxy) throws IOException {
        proxy.stop();
        return proxy.records().stream()
                .filter(record -> record.getNumber("result").intValue() == 0)
                .filter(record -> Stream.of("ns", "old").anyMatch(record.getDocument("param")::containsKey))
                .map(record -> Stream.concat(
                                Stream.of(record.get("atype")), record.getDocument("param").values().stream())
                        .map(value -> value.asString().getValue())
                        .collect(Collectors.joining(" ")))
                .toList();
    }
}
