package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Under random row filters, no write adds, changes or removes a row that the server finds outside the filter. {@code -Drow.writes}
 * and {@code -Dseed} vary the run, and {@code -Drow.writes.mongos} sends it through the pool to a mongos.
 */
@OnEachVersion
class RowWritesIT {
    private static final int WRITES_PER_RULE = 50;
    private static final int WRITES_PER_FILL = 10;
    private static final String ROLE = """
            {user: u%1$d, db: shop, roles: [r%1$d], password: pw}
            ---
            {role: r%1$d, db: shop, privileges: [{resource: {db: shop, collection: rows}, actions: [find, insert, update, remove], rows: %2$s, %3$s}]}
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    private final Random random = new Random(Long.getLong("seed", 1));
    private final RandomWrites draw = new RandomWrites(random);
    private final List<String> faults = new ArrayList<>();
    private Wire backend;
    private int changes;

    @Test
    void writesStayInsideTheirRows() throws Exception {
        int writes = Integer.getInteger("row.writes", 5000);
        List<RandomWrites.Rule> rules =
                Stream.generate(draw::rule).limit(writes / WRITES_PER_RULE).toList();
        String policy = IntStream.range(0, rules.size())
                .mapToObj(
                        i -> ROLE.formatted(i, rules.get(i).text(), rules.get(i).rest()))
                .collect(Collectors.joining("---\n"));
        boolean routed = Boolean.getBoolean("row.writes.mongos");
        Child server = routed ? scene.keep(new ShardedCluster(scene.folder)).router : scene.mongod("--quiet");
        backend = scene.keep(new Wire(server.port));
        Proxy gate = scene.proxy(
                "mongodb://" + server.address(),
                "--policy",
                scene.file("p.yaml", policy),
                "--audit",
                "off",
                "--backend-pool",
                routed ? 4 : 0);

        for (int i = 0; i < rules.size(); i++) {
            try (Wire user = new Wire(gate.port).loggedIn("u" + i, "shop")) {
                for (int sent = 0; sent < WRITES_PER_RULE; sent += WRITES_PER_FILL) {
                    fillAndWrite(user, rules.get(i));
                }
            }
        }
        System.out.printf("%,d writes, of which %,d changed a row%n", writes, changes);
        assertThat(faults).isEmpty();
        assertThat(changes).as("the writes that changed a row").isGreaterThan(writes / 20);
    }

    /** Too rare for the short run above to draw. */
    @Test
    void aReplacementCannotTurnAnArrayIntoANull() throws Exception {
        Mongod server = scene.mongod();
        backend = scene.keep(new Wire(server.port));
        String policy = ROLE.formatted(0, "{o.y: {$ne: null}}", "hide: [o.y]");
        Proxy gate = scene.proxy(server.uri(), "--policy", scene.file("p.yaml", policy));
        Wire user = scene.keep(new Wire(gate.port)).loggedIn("u0", "shop");
        backend.must("shop", "{insert: 'rows', documents: [{_id: 1, o: [1]}, {_id: 2, o: {y: 1}}]}");

        String replace = "{findAndModify: 'rows', query: {_id: %d}, update: {n: 1}}";
        assertThat(List.of(user.code("shop", replace.formatted(1)), user.code("shop", replace.formatted(2))))
                .containsExactly(241, 0);
        assertThat(find("{}"))
                .containsExactly(
                        BsonDocument.parse("{_id: 1, o: [1]}"), BsonDocument.parse("{_id: 2, o: {y: 1}, n: 1}"));
    }

    private void fillAndWrite(Wire user, RandomWrites.Rule rule) {
        String drawn = IntStream.range(0, 6).mapToObj(draw::row).collect(Collectors.joining(", "));
        backend.must("shop", "{delete: 'rows', deletes: [{q: {}, limit: 0}]}");
        backend.must("shop", "{insert: 'rows', documents: [" + drawn + "]}");
        String outside = "{$nor: [" + rule.text() + "]}";
        List<BsonDocument> others = find(outside);
        List<BsonDocument> rows = find("{}");
        for (int i = 0; i < WRITES_PER_FILL; i++) {
            String write = draw.write(rule);
            user.run("shop", write);
            List<BsonDocument> before = rows;
            rows = find("{}");
            if (!rows.equals(before)) {
                changes++;
                if (!find(outside).equals(others)) {
                    faults.add("%nunder %s %s%n  %s%n  turned %s into %s"
                            .formatted(rule.text(), rule.rest(), write, except(before, rows), except(rows, before)));
                    return;
                }
            }
        }
    }

    private static List<BsonDocument> except(List<BsonDocument> rows, List<BsonDocument> others) {
        return rows.stream().filter(row -> !others.contains(row)).toList();
    }

    private List<BsonDocument> find(String filter) {
        return Wire.batch(backend.must("shop", "{find: 'rows', filter: " + filter + ", sort: {_id: 1}}"));
    }
}
