package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.model.Name;
import java.nio.file.Path;
import java.util.List;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExtensionsReaderTest {
    private static final Path FILE = Path.of("p");
    private static final String GRANT =
            "role: r\ndb: shop\nprivileges:\n  - resource: {db: shop, collection: a}\n    actions: [find]\n    ";

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            rows: {}                                        | 6 | an empty filter
            rows:                                           | 6 | must be a mapping
            rows: {a: }                                     | 6 | a value is missing
            rows:~      a: 1~      b: {$mod: 1}             | 8 | $mod is not allowed
            rows:~      $or:~        - a: 1~        - b: {$user: email} | 9 | $user stands alone
            rows: {$nor: [{a: 1}]}                          | 6 | $nor is not allowed
            rows: {$or: []}                                 | 6 | takes a list of filters
            rows: {a: [1, 2]}                               | 6 | use $in
            rows: {a: {$in: 1}}                             | 6 | $in and $nin take a list
            rows: {a: {b: 1}}                               | 6 | one dotted path
            rows: {a: {$gt: true}}                          | 6 | cannot be compared
            rows: {a: {$gt: 2027-01-01}}                    | 6 | write a date as
            rows: {a: $user.name}                           | 6 | write an attribute as
            rows: {a.0: 1}                                  | 6 | not a path of field names
            hide: [a, _id]                                  | 6 | _id cannot be hidden
            hide: []                                        | 6 | is empty
            hide: card, ship                                | 6 | a list of whole paths
            hidden: [a]                                     | 6 | unknown key "hidden"
            ~  - {resource: {db: shop, collection: system.js}, actions: [find], hide: a} | 7 | for ordinary collections
            ~  - {resource: {dbPattern: "s*", collection: a}, actions: [find]}           | 7 | only roles of admin may have a dbPattern
            ~  - {resource: {db: shop, collection: a, collectionPattern: "a*"}, actions: [find]} | 7 | one of collection and collectionPattern
            ~  - {resource: {db: shop, collectionPattern: "system.*"}, actions: [find]}  | 7 | never matches a system collection
            ~deny: [{resource: {db: shop, collection: a}, actions: [find], rows: {a: 1}}] | 7 | unknown key "rows"
            ~deny: [{resource: {db: hr, collection: a}, actions: [find]}]                | 7 | lies outside shop
            ~limits:~  maxTimeMs: 5                         | 8 | did you mean "maxTimeMS"
            ~limits: {connections: 0}                       | 7 | a whole number from 1
            ~limits: {javascript: never}                    | 7 | true or false
            ~roles: [{role: read, db: shop, until: 2027-01-01T00:00Z}] | 7 | not for an inherited role
            ~---~user: u~db: a~until: 2027-01-31T18:00:00   | 10 | a time with a zone
            ~---~user: u~db: a~roles: [{role: read, db: a, until: 2027-01-31}] | 10 | a time with a zone
            """)
    void aMistakeIsReportedWithItsLine(String text, int line, String expected) {
        assertThatThrownBy(() -> PolicyReader.parse(FILE, GRANT + text.replace('~', '\n'), null))
                .hasMessageStartingWith("p:" + line + ": ")
                .hasMessageContaining(expected);
    }

    @Test
    void valuesKeepTheirTypes() {
        Policy policy = PolicyReader.parse(
                FILE,
                GRANT
                        + "rows: {a: 7, b: '7', c: true, d: {$gte: {$date: '2027-01-01T00:00:00Z'}}, e: {$oid: 0123456789abcdef01234567}, f: null}",
                null);

        assertThat(policy.roles()
                        .get(new Name("r", "shop"))
                        .extensions()
                        .restricted()
                        .get(0)
                        .rows())
                .isEqualTo(
                        BsonDocument.parse(
                                "{a: 7, b: '7', c: true, d: {$gte: {$date: '2027-01-01T00:00:00Z'}}, e: {$oid: '0123456789abcdef01234567'}, f: null}"));
    }

    @Test
    void checkWarnsWhereARuleDoesNotHold() {
        List<String> warnings = PolicyReader.review(FILE, GRANT + """
                rows: {t: {$user: customData.t}}
                deny: [{resource: {db: shop, collection: b}, actions: [find]}]
                ---
                users:
                  - {user: lifted, db: shop, passwordEnv: A, roles: [r, read], customData: {t: 1}}
                  - {user: granter, db: shop, passwordEnv: A, roles: [r, userAdmin], customData: {t: 1}}
                  - {user: bare, db: shop, passwordEnv: A, roles: [r]}
                  - {user: fine, db: shop, passwordEnv: A, roles: [r], customData: {t: 1}}
                """, null).warnings();

        assertThat(warnings)
                .hasSize(3)
                .asString()
                .contains(
                        "\"lifted\" has find on shop.* unrestricted",
                        "\"granter\" could get around its deny",
                        "\"bare\" has no customData.t");
    }
}
