package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Documents;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Views and queries that depend on who reads them. */
@OnEachVersion
class ViewsIT {
    private static final String HIDES = "[{$match: {$expr: {$not: {$in: ['intern', '$$USER_ROLES.role']}}}}]";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void aViewOverOwnOperationsIsNeitherMadeNorReadByThoseWhoCouldNotSeeThem() {
        Mongod mongod = scene.mongod();
        Proxy proxy = scene.proxy(mongod.uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        String view =
                "{create: 'ops', viewOn: 'none', pipeline: [{$lookup: {from: '$cmd.aggregate', as: 'o', pipeline: [{$currentOp: {}}]}}]}";
        Wire ann = scene.keep(proxy.user(boss, "ann", "{role: 'dbAdmin', db: 'admin'}"));
        assertThat(ann.run("admin", view).toJson()).contains("missing inprog");
        Wire bob = scene.keep(proxy.user(boss, "bob", "{role: 'read', db: 'admin'}"));
        bob.must("admin", "{find: 'ops'}");
        Wire direct = scene.keep(new Wire(mongod.port));
        direct.must("admin", view);
        direct.must("admin", "{create: 'stale', viewOn: 'system.users'}");
        assertThat(bob.run("admin", "{find: 'ops'}").toJson())
                .contains("the view admin.ops lists its reader's own operations");
        assertThat(bob.code("admin", "{find: 'stale'}")).isEqualTo(13);
    }

    @Test
    void aViewThatTestsRolesIsRefusedHoweverItIsReachedOrMade() {
        Mongod mongod = scene.keep(new Mongod(scene.folder, Installed.mongodOf("8.0")));
        Proxy proxy = scene.proxy(mongod.uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{insert: 'pay', documents: [{_id: 1}]}");
        boss.must("shop", "{create: 'plain', viewOn: 'pay'}");
        Wire ann = scene.keep(proxy.user(boss, "ann", "'read'"));
        assertThat(Wire.batch(ann.must("shop", "{find: 'plain'}"))).hasSize(1);

        Wire direct = scene.keep(new Wire(mongod.port));
        direct.must("shop", "{create: 'guarded', viewOn: 'pay', pipeline: " + HIDES + "}");
        direct.must("shop", "{create: 'above', viewOn: 'guarded'}");
        direct.must("shop", "{create: 'joins', viewOn: 'pay', pipeline: [{$facet: {f: [{$unionWith: 'above'}]}}]}");
        for (String view : List.of("guarded", "above", "joins")) {
            for (String read : List.of(
                    "{find: '%s'}",
                    "{count: '%s'}",
                    "{distinct: '%s', key: '_id'}",
                    "{explain: {find: '%s'}}",
                    "{aggregate: 'pay', cursor: {}, pipeline: [{$unionWith: '%s'}]}",
                    "{aggregate: 'pay', cursor: {}, pipeline: [{$lookup: {from: '%s', as: 'j', pipeline: []}}]}",
                    "{aggregate: 'pay', cursor: {}, pipeline: [{$graphLookup: {from: '%s', as: 'j', startWith: 1, connectFromField: 'a', connectToField: '_id'}}]}")) {
                assertThat(ann.run("shop", read.formatted(view)).toJson())
                        .contains("tests $$USER_ROLES", "\"code\": 13");
            }
        }

        boss.must("shop", "{collMod: 'plain', viewOn: 'pay', pipeline: " + HIDES + "}");
        assertThat(ann.code("shop", "{find: 'plain'}")).isEqualTo(13);
        direct.must("shop", "{collMod: 'plain', viewOn: 'pay', pipeline: []}");
        Eventually.holds(
                "a change that went round the gate is noticed", () -> ann.code("shop", "{find: 'plain'}") == 0);
    }

    @Test
    void aQuerysOwnUseOfTheRolesIsFilledIn() {
        Beside beside = Beside.standalone(scene);
        beside.alike(side -> {
            side.boss()
                    .must(
                            "shop",
                            "{insert: 'pay', documents: [{_id: 1, who: 'intern'}, {_id: 2, who: 'chief'}, {_id: 3, who: '$$USER_ROLES'}]}");
            side.boss().must("shop", "{createRole: 'intern', privileges: [], roles: ['read']}");
            Wire ann = side.user("ann", "'intern'");
            return Stream.of(
                            "{find: 'pay', filter: {$expr: {$in: ['$who', '$$USER_ROLES.role']}}}",
                            "{find: 'pay', filter: {who: '$$USER_ROLES'}}",
                            "{aggregate: 'pay', cursor: {}, pipeline: " + HIDES + "}",
                            "{aggregate: 'pay', cursor: {}, pipeline: [{$match: {who: '$$USER_ROLES'}}, {$project: {text: {$literal: '$$USER_ROLES'},"
                                    + " own: {$filter: {input: '$$USER_ROLES', cond: {$eq: ['$$this.role', 'intern']}}}}}]}")
                    .map(query -> ann.run("shop", query))
                    .map(reply -> Documents.isOk(reply) ? Wire.batch(reply) : Wire.code(reply))
                    .toList();
        });
    }

    @Test
    void aSecondProxyContinuesAViewsAndAListingsCursorWhileTheUserMayReadThem() {
        Mongod mongod = scene.mongod();
        Proxy one = scene.proxy(mongod.uri(), "--accounts", "backend");
        Wire boss = scene.keep(one.firstAdmin());
        boss.must("shop", "{insert: 'pay', documents: [{_id: 1}, {_id: 2}, {_id: 3}]}");
        boss.must("shop", "{create: 'v', viewOn: 'pay', pipeline: [{$lookup: {from: 'pay', as: 'j', pipeline: []}}]}");
        boss.must(
                "shop",
                "{createRole: 'viewer', roles: [], privileges: [{resource: {db: 'shop', collection: 'v'}, actions: ['find']}]}");
        Wire ann = scene.keep(one.user(boss, "ann", "'viewer'"));
        Wire elsewhere = scene.keep(new Wire(scene.proxy(mongod.uri(), "--accounts", "backend").port))
                .loggedIn("ann", "shop");
        Function<String, String> open = command -> {
            BsonDocument reply = ann.must("shop", "{" + command + ", " + Wire.session(1) + "}");
            return "{getMore: NumberLong('%d'), collection: '%s', %s}"
                    .formatted(
                            Wire.cursorId(reply),
                            reply.getDocument("cursor")
                                    .getString("ns")
                                    .getValue()
                                    .substring("shop.".length()),
                            Wire.session(1));
        };
        assertThat(Wire.batch(elsewhere.must("shop", open.apply("find: 'v', batchSize: 1"))))
                .hasSize(2);
        assertThat(
                        Wire.batch(
                                elsewhere.must(
                                        "shop",
                                        open.apply(
                                                "listCollections: 1, nameOnly: true, authorizedCollections: true, cursor: {batchSize: 0}"))))
                .hasSize(1);
        String more = open.apply("find: 'v', batchSize: 1");
        boss.must("shop", "{revokeRolesFromUser: 'ann', roles: ['viewer']}");
        Eventually.holds("the other proxy knows", () -> elsewhere.code("shop", "{count: 'v'}") == 13);
        assertThat(elsewhere.code("shop", more)).isEqualTo(43);
    }

    @Test
    void aSharedAccountThatCannotListCollectionsStillReadsThem() {
        Mongod mongod = scene.keep(new Mongod(scene.folder, Installed.mongodOf("8.0"), "--auth"));
        Wire direct = scene.keep(new Wire(mongod.port));
        direct.must("admin", "{createUser: 'root', pwd: 'pw', roles: ['root']}");
        direct.loggedIn("root", "admin").must("shop", "{create: 'v', viewOn: 'a'}");
        direct.must(
                "admin",
                "{createRole: 'finds', roles: [], privileges: [{resource: {db: 'shop', collection: ''}, actions: ['find']}]}");
        direct.must("admin", "{createUser: 'narrow', pwd: 'pw', roles: ['finds']}");
        Proxy proxy = scene.proxy("mongodb://narrow:pw@" + mongod.address());
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{find: 'a'}");
        assertThat(boss.run("shop", "{find: 'v'}").toJson()).contains("cannot be checked");
        assertThat(proxy.output()).contains("did not list its built-in roles");
        direct.must("admin", "{grantRolesToUser: 'narrow', roles: [{role: 'read', db: 'shop'}]}");
        Eventually.holds("the view can be checked", () -> boss.code("shop", "{find: 'v'}") == 0);
    }
}
