package dev.mongogate.core.decision;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TenantRulesTest {
    private static final String GRANT =
            "{resource: {db: shop, collection: orders}, actions: [find, insert, update, createIndex], %s}";
    private static final String TENANT = "rows: {t: {$context: tenant}, deleted: {$ne: true}}, stamp: true";

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {mongogate: {tenant: '$card'}, trace: [1]}                             | '$card'
            {mongogate: {tenant: 7, other: {a: 1}}}                                | 7
            {mongogate: {tenant: 5e9}}                                             | NumberLong(5000000000)
            ' {"mongogate": {"tenant": {"$oid": "000000000000000000000001"}}} '    | ObjectId('000000000000000000000001')
            {mongogate: {tenant: UUID('00000000-0000-4000-8000-000000000001')}}    | UUID('00000000-0000-4000-8000-000000000001')
            {mongogate: {tenant: BinData(3, 'AAAAAAAAQACAAAAAAAAAAQ==')}}          | BinData(3, 'AAAAAAAAQACAAAAAAAAAAQ==')
            """)
    void aContextIsALiteral(String comment, String value) {
        assertThat(sent(TENANT, "{insert: 'orders', documents: [{a: 1}], comment: " + comment + "}")
                        .get("documents"))
                .isEqualTo(BsonArray.parse("[{a: 1, t: " + value + "}]"));
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'a plain comment'                     | the context "tenant" is missing
            {mongogate: {other: 1}}               | the context "tenant" is missing
            {mongogate: 'acme'}                   | comment.mongogate must be a document
            {mongogate: {tenant: {$ne: null}}}    | the context "tenant" must be a string
            {mongogate: {tenant: /a/}}            | the context "tenant" must be a string
            {mongogate: {tenant: ['a']}}          | the context "tenant" must be a string
            {mongogate: {tenant: null}}           | the context "tenant" must be a string
            {mongogate: {tenant: 1.5}}            | the context "tenant" must be a string
            {mongogate: {tenant: BinData(3, '')}} | the context "tenant" must be a string
            {mongogate: {tenant: 'LONG'}}         | the context "tenant" is longer than 256 bytes
            '{"mongogate": {"tenant": '           | not valid Extended JSON
            '{"mongogate": {"tenant": 1}} {}'     | more text after its document
            '{"mongogate": DEEP'                  | at most 4096 bytes, and 64 documents
            """)
    void anyOtherIsRefusedByName(String comment, String reason) {
        String written = comment.replace("LONG", "é".repeat(129)).replace("DEEP", "[".repeat(3000));
        assertThat(refusal(TENANT, "{find: 'orders', comment: " + written + "}"))
                .contains(reason);
    }

    @Test
    void aStampGoesIntoTheDocumentThatAnUpsertSets() {
        assertThat(sent(
                                "rows: {meta.t: a}, stamp: true",
                                "{update: 'orders', updates: [{q: {}, u: {$setOnInsert: {meta: {x: 1}}}, upsert: true}]}")
                        .getArray("updates")
                        .get(0)
                        .asDocument()
                        .get("u"))
                .isEqualTo(BsonDocument.parse("{$setOnInsert: {meta: {x: 1, t: 'a'}}}"));
    }

    @ParameterizedTest(name = "{1} on a collection sharded by {0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            t     | q: {'l.s': 1}                       | true
            t     | q: {'l.s': 1, _id: 1}, upsert: true | true
            t     | q: {'l.s': 1, t: 7}                 | false
            t     | q: {'l.s': 1, _id: 1}               | false
            t     | q: {'l.s': 1}, multi: true          | false
            other | q: {'l.s': 1}                       | false
            """)
    void aPositionalUpdateGetsTheShardKeyThatAMongosDemands(String key, String statement, boolean added) {
        Facts mongos = new Facts.Offline(new Deployment(Release.V6_0, Release.V6_0, Deployment.Kind.MONGOS, Map.of()));
        Facts sharded = (Facts) Proxy.newProxyInstance(
                Facts.class.getClassLoader(),
                new Class<?>[] {Facts.class},
                (self, method, arguments) ->
                        method.getName().startsWith("shardKey") ? Set.of(key) : method.invoke(mongos, arguments));
        Command command = Command.of(
                "shop",
                BsonDocument.parse("{update: 'orders', updates: [{" + statement
                        + ", u: {$inc: {'l.$.n': 1}}}], comment: {mongogate: {tenant: 7}}}"));
        BsonDocument update = ((Decision.Allowed) decide(TENANT, command, sharded))
                .restriction()
                .applyTo(command)
                .getArray("updates")
                .get(0)
                .asDocument();
        BsonDocument rows = update.getDocument("q").getArray("$and").get(0).asDocument();
        assertThat(rows).containsKey("$or");
        assertThat(rows.get("t")).isEqualTo(added ? new BsonInt32(7) : null);
    }

    @Test
    void anAttributeThatLooksLikeAReferenceIsNone() {
        assertThat(sent("rows: {t: {$user: customData.sly}}", "{find: 'orders', comment: {mongogate: {tenant: 'a'}}}")
                        .get("filter"))
                .isEqualTo(BsonDocument.parse("{_id: {$in: []}}"));
    }

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {a: {$ne: x}}                          | {}                      | true
            {a: {$ne: x}}                          | {a: 'X'}                | true
            {a: {$ne: x}}                          | {a: {$symbol: 'x'}}     | false
            {a: {$ne: x}}                          | {a: ['x']}              | false
            {a: {$ne: null}}                       | {}                      | false
            {a: {$nin: [1, 2]}}                    | {a: 2.0}                | false
            {a: {$ne: {$user: customData.absent}}} | {a: 1}                  | false
            {a: {$nin: {$user: customData.mixed}}} | {a: 5}                  | false
            {a: {$nin: {$user: customData.none}}}  | {a: 5}                  | true
            {a: {$exists: true}}                   | {a: null}               | true
            {a: {$exists: true}}                   | {a: [1]}                | true
            {a: {$exists: false}}                  | {a: null}               | false
            {a.b: {$exists: false}}                | {a: [{b: 1}]}           | false
            """)
    void aNegationHoldsOnlyWhereItIsSureTo(String rows, String document, boolean allowed) {
        assertThat(
                        decide("rows: " + rows, "{insert: 'orders', documents: [" + document + "]}")
                                instanceof Decision.Allowed)
                .isEqualTo(allowed);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {q: {}, u: {$unset: {deleted: 1}}}                                 | true
            {q: {}, u: {$set: {deleted: false}}}                               | true
            {q: {}, u: {$set: {deleted: true}}}                                | false
            {q: {}, u: {$unset: {t: 1}}}                                       | false
            {q: {deleted: {$ne: true}}, u: {$set: {a: 1}}, upsert: true}       | true
            {q: {}, u: {a: 1}}                                                 | true
            {q: {}, u: {t: 'other'}}                                           | false
            {q: {}, u: {t: null}}                                              | false
            """)
    void aRowStaysInItsFilter(String statement, boolean allowed) {
        assertThat(
                        decide(
                                        TENANT,
                                        "{update: 'orders', updates: [" + statement
                                                + "], comment: {mongogate: {tenant: 'a'}}}")
                                instanceof Decision.Allowed)
                .isEqualTo(allowed);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            stamp: true                                             | has no value to set
            rows: {$or: [{t: a}, {t: b}]}, stamp: true              | has no value to set
            rows: {t: {$in: {$user: customData.all}}}, stamp: true  | has no value to set
            rows: {$and: [{t: a}, {t: b}]}, stamp: true             | fixes "t" in two ways
            rows: {t: a, t.x: b}, stamp: true                       | in two ways
            rows: {t: a}, stamp: true; rows: {t: b}, stamp: true    | stamp in only one of them
            rows: {t: {$context: a.b}}                              | $context stands alone
            rows: {t: $context.tenant}                              | a context as {$context: NAME}
            rows: {t: {$exists: 1}}                                 | true or false
            rows: {t: {$nin: []}}                                   | would cover every document
            show: [a], hide: [b]                                    | cannot stand beside
            show: []                                                | write [_id]
            mask: {card: last5}                                     | did you mean "last4"
            mask: {ship: {street: redact}}                          | as dotted paths
            mask: {_id: hash}                                       | _id cannot be masked
            """)
    void aMistakeIsNamed(String keys, String message) {
        assertThatThrownBy(() -> decide(keys, "{ping: 1}"))
                .hasMessageContaining("p.yaml:")
                .hasMessageContaining(message);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            items: {sku: 1}                          | true
            items: {$each: [{sku: 1}, {}]}           | true
            items: {sku: 1, cost: 2}                 | false
            items: 1                                 | false
            items: {$each: [{sku: 1}, 1]}            | false
            items: {$each: [{sku: 1}], $position: 1} | false
            items: {$each: [{sku: 1}], $slice: 1}    | false
            'items.0': {sku: 1}                      | false
            'items.0.sku': {sku: 1}                  | false
            other: {sku: 1}                          | false
            """)
    void anArrayThatIsPartlyShownTakesNewElementsAtItsEnd(String push, boolean allowed) {
        assertThat(
                        decide(
                                        "show: [items.sku]",
                                        "{update: 'orders', updates: [{q: {}, u: {$push: {" + push + "}}}]}")
                                instanceof Decision.Allowed)
                .isEqualTo(allowed);
    }

    @Test
    void aReplacementsPipelineDoesNotDoubleWithEachLevel() {
        String replace = "{update: 'orders', updates: [{q: {}, u: {a: {b: {c: {d: {x: 1}}}}}}]}";
        int oneLevel = sent("hide: [a.secret]", replace).toJson().length();
        assertThat(sent("hide: [a.b.c.d.secret]", replace).toJson()).hasSizeLessThan(4 * oneLevel);
    }

    @Test
    void amongGrantsHiddenWinsOverMasked() {
        String grants = "show: [a, b, c.x], mask: {a: last4, b: hash}; show: [a, c, d], mask: {a: hash}; hide: [c.x.y]";
        assertThat(((Decision.Allowed) decide(grants, "{find: 'orders'}"))
                        .restriction()
                        .scopes()
                        .values())
                .singleElement()
                .hasToString("showing only _id, a, c.x, hiding c.x.y, masking a by redact");
    }

    private static BsonDocument sent(String grants, String json) {
        Command command = Command.of("shop", BsonDocument.parse(json));
        return ((Decision.Allowed) decide(grants, command)).restriction().applyTo(command);
    }

    private static String refusal(String grants, String json) {
        CommandError error = ((Decision.Refused) decide(grants, json)).error();
        assertThat(error.code()).isEqualTo(ErrorCode.UNAUTHORIZED);
        return error.getMessage();
    }

    private static Decision decide(String grants, String json) {
        return decide(grants, Command.of("shop", BsonDocument.parse(json)));
    }

    private static Decision decide(String grants, Command command) {
        return decide(grants, command, Facts.Offline.NONE);
    }

    private static Decision decide(String grants, Command command, Facts facts) {
        String text =
                """
                roles: [{role: app, db: shop, privileges: [%s]}]
                users: [{user: app, db: shop, roles: [app], customData: {sly: {$context: tenant}, mixed: [1, {a: 1}], none: []}}]
                """.formatted(Stream.of(grants.split(";")).map(GRANT::formatted).collect(Collectors.joining(", ")));
        Accounts accounts = Accounts.of(PolicyReader.parse(Path.of("p.yaml"), text, null), StoredAccounts.EMPTY);
        return Authorizer.decide(
                command, Caller.of(accounts.identity(new Name("app", "shop"))), CommandTable.BUILT_IN, facts);
    }
}
