package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.UpdateManyModel;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

@OnEachVersion
class JavaScriptIT {
    private static final String SPY =
            "seen = []; var abs = Math.abs; Math.abs = function (x) { seen.push(obj.v); return abs(x) }; return true";
    private static final String STEER = "Math.abs = function () { return 99 }; return false";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void whereMatchesWhatItDoesOnMongod() {
        Beside beside = Beside.standalone(scene);
        beside.sides().forEach(side -> seed(side.boss()));
        for (String where : List.of(
                "'this.k > 2'",
                "'obj.k > 2;'",
                "'twice(this.k) > limit'",
                "'function () { return this.k > 2 }'",
                "'/* c */ function named() { return this.k > 2 };'",
                "'var a = 2; this.k > a'",
                "'if (this.k > 2) { return 1 }'",
                "'if (true) { true }'",
                "'\"\"'",
                "'NaN'",
                "'NumberLong(0)'",
                "'fullObject'",
                "'$k'",
                "{$code: 'this.k == 1'}",
                "'broken('",
                "'throw 1'",
                "5")) {
            beside.alike(side -> outcome(side.boss().run("shop", "{find: 'orders', filter: {$where: " + where + "}}")));
        }
        String filter =
                "{$where: 'this.k > 0', $or: [{$where: 'this.k == 1'}, {$nor: [{$where: 'this.k < 4'}]}], $expr: {$gt: ['$k', -1]}}";
        for (String command : List.of(
                "{find: 'orders', filter: %s, batchSize: 9}",
                "{count: 'orders', query: %s}",
                "{distinct: 'orders', key: 'k', query: %s}",
                "{findAndModify: 'orders', query: %s, update: {$inc: {n: 1}}, new: true}",
                "{update: 'orders', updates: [{q: %s, u: {$inc: {n: 1}}, multi: true}]}",
                "{update: 'orders', updates: [{q: {_id: 9, $where: 'true'}, u: {k: 9}, upsert: true}]}",
                "{aggregate: 'orders', pipeline: [{$match: %s}], cursor: {}}",
                "{delete: 'orders', deletes: [{q: %s, limit: 0}]}",
                "{find: 'orders'}")) {
            beside.alike(side -> outcome(side.boss().run("shop", command.formatted(filter))));
        }
    }

    @Test
    void noScriptSeesOrSteersAnothers() {
        Mongod mongod = scene.mongod();
        Proxy proxy = scene.proxy(mongod.uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        seed(boss);
        boss.must(
                "shop",
                "{createRole: 'one', roles: [], privileges: [{resource: {db: 'shop', collection: 'mine'}, actions: ['find', 'insert', 'update', 'remove', 'planCacheWrite']}]}");
        Wire spy = scene.keep(proxy.user(boss, "spy", "'one'"));
        spy.must("shop", "{insert: 'mine', documents: [{}]}");
        boolean hasFunction = mongod.release().isFrom(Release.V4_4);
        // An upsert runs in the shared scope on every version, and shows whether anything has been left there.
        String victim =
                "{update: 'orders', updates: [{q: {_id: 0, $where: 'Math.abs(this.k) == 0 && typeof seen == \"undefined\"'}, u: {$inc: {n: 1}}, upsert: true}]}";
        for (String script : List.of(SPY, STEER, "function () {}, (seen = 1, function () {})")) {
            String filter = "{$where: '" + script + "'}";
            for (String command : List.of(
                    "{find: 'mine', filter: %s}",
                    "{find: 'mine', filter: {$and: [{$or: [%s]}]}}",
                    "{count: 'mine', query: %s}",
                    "{distinct: 'mine', key: 'k', query: %s}",
                    "{explain: {find: 'mine', filter: %s}}",
                    "{findAndModify: 'mine', query: %s, update: {}}",
                    "{update: 'mine', updates: [{q: %s, u: {}}]}",
                    "{delete: 'mine', deletes: [{q: {$and: [%s, {$where: 'false'}]}, limit: 0}]}",
                    "{planCacheClear: 'mine', query: %s}")) {
                assertThat(spy.code("shop", command.formatted(filter)) == 13)
                        .as(command)
                        .isEqualTo(!hasFunction);
                boss.must("shop", victim);
            }
            for (String command : List.of(
                    "{update: 'mine', updates: [{q: %s, u: {}, upsert: true}]}",
                    "{findAndModify: 'mine', query: %s, update: {}, upsert: 1}",
                    "{find: 'mine', filter: {a: {$elemMatch: %s}}}",
                    "{find: 'mine', filter: {$_internalSchemaXor: [%s]}}")) {
                assertThat(spy.run("shop", command.formatted(filter)).toJson())
                        .contains("would share a scope", "\"code\": 13");
            }
            if (!mongod.release().isFrom(Release.V6_0)) {
                spy.send(Wire.frame(
                        2004, 0, "shop.mine", 0, 0, BsonDocument.parse("{$orderby: {k: 1}, $query: " + filter + "}")));
                assertThat(Wire.code(spy.read()) == 13).isEqualTo(!hasFunction);
                spy.send(Wire.frame(2001, 0, "shop.mine", 0, BsonDocument.parse(filter), new BsonDocument()));
                assertThat(spy.code("shop", "{getLastError: 1}") == 13).isEqualTo(!hasFunction);
                boss.must("shop", victim);
            }
        }
        assertThat(boss.code("shop", "{update: 'system.js', updates: [{q: {$where: 'true'}, u: {}, upsert: true}]}"))
                .isEqualTo(13);
        spy.must("shop", "{insert: 'mine', documents: [{note: '$where'}]}");
        spy.must("shop", "{find: 'mine', filter: {note: '$where', saved: {$eq: {$where: 1}}}}");
    }

    @Test
    void aDriversBatchIsRewrittenWhereItLiesEvenUnderJavaScriptProtection() throws IOException {
        Mongod mongod = scene.mongod("--setParameter", "javascriptProtection=true");
        Path policy = scene.file("p.yaml", """
                roles: [{role: one, db: shop, privileges: [{resource: {db: shop, collection: a}, actions: [find, insert, update]}]}]
                users: [{user: ann, db: shop, password: pw, roles: [one]}]""");
        Proxy proxy = scene.proxy(mongod.uri(), "--policy", policy, "--shared-javascript", "allow");
        MongoCollection<Document> items =
                scene.keep(proxy.client("ann:pw", "shop")).getDatabase("shop").getCollection("a");
        items.insertMany(
                IntStream.range(0, 3).mapToObj(id -> new Document("_id", id)).toList());
        items.bulkWrite(List.of(
                new UpdateManyModel<>(Filters.where("this._id == 0"), Updates.set("pad", "x".repeat(9000))),
                new UpdateManyModel<>(Filters.where("function () { return this._id == 1 };"), Updates.set("pad", "b")),
                new UpdateManyModel<>(Filters.where("return obj._id == 2"), Updates.set("pad", "cc")),
                new UpdateManyModel<>(
                        Filters.where("false"), Updates.set("pad", "ddd"), new UpdateOptions().upsert(true))));
        assertThat(items.find().map(item -> item.getString("pad").length())).containsExactly(9000, 1, 2, 3);
    }

    private static void seed(Wire boss) {
        boss.must(
                "shop",
                "{insert: 'orders', documents: [{_id: 0, k: 0}, {_id: 1, k: 1}, {_id: 2, k: 2}, {_id: 3, k: 3}, {_id: 4, k: 4}]}");
        boss.must(
                "shop",
                "{insert: 'system.js', documents: [{_id: 'plus', value: {$code: 'function (a, b) { return a + b }'}},"
                        + " {_id: 'twice', value: {$code: 'function (x) { return plus(x, x) }'}}, {_id: 'limit', value: 5}]}");
    }

    private static Object outcome(BsonDocument reply) {
        return !Documents.isOk(reply) ? Wire.code(reply) : reply.containsKey("cursor") ? Wire.batch(reply) : reply;
    }
}
