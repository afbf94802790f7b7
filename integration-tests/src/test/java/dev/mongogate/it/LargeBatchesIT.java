package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.BulkWriteOptions;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.ReplaceOneModel;
import com.mongodb.client.model.ReplaceOptions;
import java.util.List;
import java.util.stream.IntStream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A driver fills a message up to the limits that {@code hello} names, and the restriction of each statement must still fit. */
class LargeBatchesIT {
    /** The longest tenant, and each of its characters is escaped in a pattern. */
    private static final String CONTEXT = "{\"mongogate\": {\"tenant\": \"" + ".".repeat(256) + "\"}}";

    @RegisterExtension
    final Scene scene = new Scene();

    @ParameterizedTest
    @ValueSource(
            strings = {
                "rows: {tenant: {$context: tenant}}, stamp: true",
                "rows: {tenant: {$context: tenant}}, stamp: true, hide: [pin, ship.street, ship.to.name], mask: {card: last4}",
                "hide: [ship.to.home.door.code]",
                "show: [pad, ship.city, bill.city, lines.n, lines.item.sku]"
            })
    void aFullBatchOfReplacementsIsWritten(String restriction) throws Exception {
        Mongod server = scene.keep(new Mongod(scene.folder));
        Proxy gate = scene.proxy(server.uri(), "--policy", scene.file("p.yaml", """
                roles:
                  - role: app
                    db: shop
                    privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], %s}]
                users: [{user: app, db: shop, password: pw, roles: [app]}]
                """.formatted(restriction)));
        BsonDocument hello = scene.keep(new Wire(gate.port)).must("admin", "{isMaster: 1}");
        int full = hello.getInt32("maxWriteBatchSize").getValue();
        BsonDocument row = BsonDocument.parse("{ship: [{city: 'Oslo'}]}")
                .append(
                        "pad",
                        new BsonBinary(
                                new byte[hello.getInt32("maxMessageSizeBytes").getValue() / full - 100]));
        List<ReplaceOneModel<BsonDocument>> replacements = IntStream.rangeClosed(0, full)
                .mapToObj(id -> new ReplaceOneModel<>(Filters.eq(id), row, new ReplaceOptions().upsert(true)))
                .toList();
        MongoCollection<BsonDocument> orders = scene.keep(gate.client("app:pw", "shop"))
                .getDatabase("shop")
                .getCollection("orders", BsonDocument.class);

        assertThat(orders.bulkWrite(
                                replacements,
                                new BulkWriteOptions().comment(restriction.contains("$context") ? CONTEXT : null))
                        .getUpserts())
                .hasSize(full + 1);
        assertThat(scene.keep(new Wire(server.port))
                        .must("shop", "{count: 'orders', query: {'ship.0.city': 'Oslo'}}")
                        .getNumber("n")
                        .intValue())
                .isEqualTo(full + 1);
    }
}
