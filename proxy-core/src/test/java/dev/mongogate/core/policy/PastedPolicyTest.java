package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.text.InputException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Policies as they come out of shells, dumps and pages. */
class PastedPolicyTest {
    private static final Path FILE = Path.of("p");
    private static final String ROLE =
            "{role: 'clerk', db: 'shop', roles: [], privileges: [{resource: {db: 'shop', collection: 'orders'}, actions: ['find']}]}";
    private static final String USER =
            "{_id: 'shop.ann', user: 'ann', db: 'shop', roles: [{role: 'clerk', db: 'shop'}]}";
    private static final String TIME =
            "'$clusterTime': {clusterTime: Timestamp({ t: 1, i: 7 }), signature: {hash: Binary.createFromBase64('AAAA', 0), keyId: Long('0')}}";

    static Stream<String> pastes() {
        String yaml = "roles:\n  - " + ROLE + "\nusers:\n  - " + USER + "\n";
        String role = ROLE.replaceFirst("db: 'shop', ", "");
        String user = "{user: 'ann', pwd: 'pw',\n... roles: ['clerk']}";
        return Stream.of(
                "```yaml\n" + yaml + "```\n",
                "# Policy\n\n~~~\n" + yaml + "~~~",
                "$ cat policy.yaml\n" + yaml + "$ ",
                "ann@db1:~/gate$ sudo cat policy.yaml\n" + yaml,
                "{roles: [" + ROLE + "], ok: 1}\n{users: [" + USER + "], ok: 1}",
                "rs0 [direct: primary] shop> db.getRoles({showPrivileges: true})\n{roles: [" + ROLE + "], ok: 1, "
                        + TIME + "}\n" + "rs0 [direct: primary] shop> db.getUsers()\n{users: [" + USER
                        + "], ok: 1}\nrs0 [direct: primary] shop> ",
                "rs0:PRIMARY> use shop\nswitched to db shop\n> db.getRoles()\n[\n\t" + ROLE + "\n]\n> db.getUsers()\n["
                        + USER + "]\nbye\n",
                "use shop\ndb.createRole(" + role + ", {w: 'majority'});\n// Ann\ndb.createUser(" + user + ")",
                "\u001b[32mshop>\u001b[0m\u00a0db.createRole(" + role + ")\n{ ok: 1 }\nshop> db.createUser(" + user
                        + ")\n{ ok: 1 }",
                "```js\ndb.getSiblingDB(\"shop\").createRole(" + role + ")\ndb.getSiblingDB('shop')\n  .createUser("
                        + user + ")\n```");
    }

    @ParameterizedTest
    @MethodSource("pastes")
    void loadsWhole(String text) {
        assertGrants(PolicyReader.parse(FILE, text, Map.of()));
    }

    @Test
    void aDumpLoadsPlainOrGzippedAndADamagedOneSaysSo(@TempDir Path folder) throws IOException {
        ByteArrayOutputStream dump = new ByteArrayOutputStream();
        dump.writeBytes(BsonView.encode(BsonDocument.parse(USER)));
        Path file = Files.write(folder.resolve("system.users.bson"), dump.toByteArray());
        assertThatThrownBy(() -> PolicyReader.read(file, null))
                .hasMessageContaining("cat system.roles.bson system.users.bson");

        dump.writeBytes(BsonView.encode(BsonDocument.parse(ROLE)));
        assertGrants(PolicyReader.read(Files.write(file, dump.toByteArray()), null));
        try (OutputStream zipped = new GZIPOutputStream(Files.newOutputStream(file))) {
            dump.writeTo(zipped);
        }
        assertGrants(PolicyReader.read(file, null));
        Files.write(file, Arrays.copyOf(dump.toByteArray(), dump.size() - 9));
        assertThatThrownBy(() -> PolicyReader.read(file, null))
                .hasMessageContaining("cut short or damaged at document 2");
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ISODate('2026-01-02T03:04:05.000Z')  | {$date: '2026-01-02T03:04:05Z'}
            ISODate("2026-01-02T04:04:05+0100")  | {$date: '2026-01-02T03:04:05Z'}
            new Date("2026-01-02")               | {$date: '2026-01-02T00:00:00Z'}
            Long('5')                            | {$numberLong: '5'}
            NumberLong(5)                        | {$numberLong: '5'}
            Int32(5)                             | 5
            Decimal128('1.50')                   | {$numberDecimal: '1.50'}
            ObjectId('0123456789abcdef01234567') | {$oid: '0123456789abcdef01234567'}
            BinData(0,"AAEC")                    | {$binary: {base64: 'AAEC', subType: '00'}}
            Binary.createFromBase64('AAEC', 0)   | {$binary: {base64: 'AAEC', subType: '00'}}
            Timestamp(1, 2)                      | {$timestamp: {t: 1, i: 2}}
            1.5E10                               | {$numberDouble: '1.5E10'}
            "Long(5)"                            | 'Long(5)'
            'Smith (Ann)'                        | 'Smith (Ann)'
            """)
    void aShellsValueKeepsItsTypeInYamlAndInAPaste(String value, String expected) {
        for (String text : List.of(
                "user: ann\ndb: shop\ncustomData:\n  v: " + value,
                "{user: 'ann', db: 'shop', customData: {v: " + value + "}}")) {
            assertThat(PolicyReader.parse(FILE, text, Map.of())
                            .users()
                            .get(new Name("ann", "shop"))
                            .customData())
                    .isEqualTo(BsonDocument.parse("{v: " + expected + "}"));
        }
    }

    @ParameterizedTest(name = "{1}")
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            db.createRole({role: 'a', roles: []})                          | p:1: db.createRole does not say which database
            use a~db.createUser({user: 'a', pwd: passwordPrompt()})        | p:2: a policy cannot prompt for a password
            use a~db.createUser({user: 'a', pwd: secret})                  | p:2: this is from a shell
            db.dropUser('secret')                                          | p:1: this is from a shell
            Ours is:~```~roles: []~```                                     | p:1: this line is outside the Markdown fence
            ```~users:~  - {user: a, db: b, pasword: secret}~```           | p:3: user
            {user: 'a', db: 'b', roles: [ [Object] ]}                      | the shell shortened this value
            {user: 'a', db: 'b', customData: {v: [Array]}}                 | the shell shortened this value
            {user: a, db: b, customData: {v: ISODate(secret)}}             | this ISODate(...) is not understood
            {user: a, db: b, customData: {v: Timestamp(1, 2)}}             | this Timestamp(...) is not understood
            """)
    void whatCannotLoadNamesItsCauseAndNoValue(String text, String expected) {
        assertThatThrownBy(() -> PolicyReader.parse(FILE, text.replace('~', '\n'), Map.of()))
                .isInstanceOf(InputException.class)
                .hasMessageContaining(expected)
                .hasMessageNotContaining("secret");
    }

    @Test
    void yamlThatLooksLikeAShellsTextStaysYaml() {
        Policy policy =
                PolicyReader.parse(FILE, "{user: 'a\\n', db: 'getUsers', customData: {v: 'Long(5)'}}", Map.of());

        assertThat(policy.users()).containsOnlyKeys(new Name("a\\n", "getUsers"));
    }

    @Test
    void anExportThatLacksItsPrivilegesOrKeysIsWarnedOf() {
        String text = "{role: 'clerk', db: 'shop', isBuiltin: false, roles: []}\n" + USER;

        assertThat(PolicyReader.review(FILE, text, Map.of()).warnings().toString())
                .contains("showPrivileges: true", "showCredentials: true");
    }

    private static void assertGrants(Policy policy) {
        assertThat(Accounts.of(policy, StoredAccounts.EMPTY)
                        .identity(new Name("ann", "shop"))
                        .rights()
                        .privileges())
                .map(Privilege::toString)
                .containsExactly("find on shop.orders");
    }
}
