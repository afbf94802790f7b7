package dev.mongogate.core.policy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class PolicyReaderTest {
    private static final String YAML = """
            roles:
              - role: clerk
                db: shop
                privileges: [{resource: {db: shop, collection: größe}, actions: [find]}]
            users:
              - {user: ann, db: shop, passwordEnv: ANN_PASSWORD, roles: [clerk]}
            """;
    private static final String ROLE = """
            {"_id": "shop.clerk", "role": "clerk", "db": "shop", "roles": [], "privileges": \
            [{"resource": {"db": "shop", "collection": "gr\\u00f6\\u00dfe"}, "actions": ["find"]}]}""";
    private static final String USER = """
            {"user": "ann", "db": "shop", "passwordEnv": "ANN_PASSWORD", "roles": [{"role": "clerk", "db": "shop"}]}""";

    @TempDir
    Path folder;

    static Stream<Named<byte[]>> savedForms() {
        String json = "{\n\t\"roles\": [" + ROLE + "],\n\t\"users\": [" + USER + ",]\n}";
        return Stream.of(
                Named.of("mark", ("\uFEFF" + YAML).getBytes(UTF_8)),
                Named.of("CRLF", YAML.replace("\n", "\r\n").getBytes(UTF_8)),
                Named.of("UTF-16LE with mark", ("\uFEFF" + YAML).getBytes(StandardCharsets.UTF_16LE)),
                Named.of("UTF-16BE without mark", YAML.getBytes(StandardCharsets.UTF_16BE)),
                Named.of("UTF-32", ("\uFEFF" + YAML).getBytes(Charset.forName("UTF-32LE"))),
                Named.of(
                        "two YAML documents",
                        YAML.replace("users:", "---\nusers:").getBytes(UTF_8)),
                Named.of("JSON with tabs and a trailing comma", json.getBytes(UTF_8)),
                Named.of("JSON lines", (ROLE + "\r\n\r\n" + USER).getBytes(UTF_8)),
                Named.of("JSON array", ("[" + USER + "," + ROLE + "]").getBytes(UTF_8)));
    }

    @ParameterizedTest
    @MethodSource("savedForms")
    void readsFilesAsPeopleSaveThem(byte[] content) throws IOException {
        Policy policy =
                PolicyReader.read(Files.write(folder.resolve("p"), content), Map.of("ANN_PASSWORD", "from-env"));
        assertThat(policy.roles().get(Fixtures.name("clerk@shop")).privileges())
                .isEqualTo(Need.group(Fixtures.needs("find on shop.größe")));
        User ann = policy.users().get(Fixtures.name("ann@shop"));
        assertThat(ann.roles()).containsExactly(Fixtures.name("clerk@shop"));
        assertThat(ann.credentials()).isEqualTo(password("ann", "from-env"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"007", "no", "2024", "1e3", "0x1F", "true", "null", "1.10", "2024-01-01"})
    void namesAndPasswordsStayText(String text) {
        Policy policy = Fixtures.policy("users: [{user: %s, db: shop, password: %s}]".formatted(text, text));
        assertThat(policy.users().get(new Name(text, "shop")).credentials()).isEqualTo(password(text, text));
    }

    @Test
    void readsAnExportedUserInExtendedJson() {
        BsonDocument exported = new User(
                        Fixtures.name("ann@shop"),
                        UUID.randomUUID(),
                        password("ann", "pw"),
                        List.of(),
                        Restrictions.NONE,
                        BsonDocument.parse("{since: {$date: 5}, floor: 2}"))
                .toBson();
        User read = Fixtures.policy(exported.toJson(JsonWriterSettings.builder()
                        .outputMode(JsonMode.EXTENDED)
                        .build()))
                .users()
                .get(Fixtures.name("ann@shop"));
        assertThat(read.credentials().toBson()).isEqualTo(exported.get("credentials"));
        assertThat(read.customData()).isEqualTo(exported.get("customData"));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "'users:\n\t- user: ann' | :2: not valid YAML: indent with spaces, not tabs",
                "'roles:\n  - role:\u00A0a\n    db: shop' | has a no-break space",
                "'password: !secret!x' | :1: not valid YAML: unexpected character;",
                "'roles: [a]*\n\n' | :1: not valid YAML: unexpected character;",
                "'roles: [a' | expected ',' or ']';",
                "'password: @secret' | :1: not valid YAML: a value cannot begin with this character",
                "'password: \"a\\qsecret\"' | :1: not valid YAML: found unknown escape;"
            })
    void syntaxErrorsNameTheirCauseAndQuoteNothing(String text, String message) {
        assertThatThrownBy(() -> Fixtures.policy(text))
                .hasMessageContaining(message)
                .hasMessageNotContaining("secret");
    }

    @Test
    void aPasswordFileIsBesideThePolicyAndLosesItsLineEnd() throws IOException {
        Files.writeString(folder.resolve("secret"), "\uFEFF pw \r\n");
        Path file = Files.writeString(folder.resolve("p.yaml"), "users: [{user: ann, db: shop, passwordFile: secret}]");
        assertThat(PolicyReader.read(file, Map.of())
                        .users()
                        .get(Fixtures.name("ann@shop"))
                        .credentials())
                .isEqualTo(password("ann", " pw "));
    }

    @ParameterizedTest(name = "{2}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        collection:     | colection:        | policy.yaml:4: role "clerk": unknown key "colection"; did you mean "collection"?
        [find]          | [Find]            | policy.yaml:4: role "clerk": unknown action "Find"; did you mean "find"?
        [clerk]         | [readwrite]       | policy.yaml:6: user "ann": unknown role "readwrite" in shop; did you mean "readWrite"?
        [clerk]         | [root]            | policy.yaml:6: user "ann": unknown role "root" in shop; did you mean {role: root, db: admin}?
        users:          | user_s:           | policy.yaml:5: unknown key "user_s"; did you mean "users"?
        {db: shop, coll | {db: hr, coll     | policy.yaml:4: role "clerk": hr.größe lies outside shop
        größe           | ``                | policy.yaml:4: role "clerk": "collection" has no value
        ANN_PASSWORD    | UNSET             | policy.yaml:6: user "ann": the environment variable "UNSET" is not set
        role: clerk     | role: read        | policy.yaml:2: role "read": a built-in role has this name
        users:          | roles:            | policy.yaml:5: the key "roles" comes twice
        """)
    void reportsAMistakeWithItsLineAndTheNearestWord(String right, String wrong, String message) {
        assertThatThrownBy(() -> Fixtures.policy(YAML.replace(right, wrong))).hasMessageContaining(message);
    }

    @ParameterizedTest(name = "{1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        roles: [{role: a, db: x, roles: [b]}, {role: b, db: x, roles: [a]}]        | in the cycle a -> b -> a
        roles: [{role: a, db: x, roles: [{role: read, db: y}]}]                    | only roles of admin may inherit
        users: [{user: a, db: x}, {user: a, db: x}]                                | a@x is defined twice
        users: [{user: a, db: x, authenticationRestrictions: [{clientSource: [h]}]}] | "h" is not an IP address
        users: [{user: a, db: x, authenticationRestrictions: [{clientsource: []}]}] | did you mean "clientSource"?
        trust: [{network: 10.0.0.0/8, user: a, db: x}]                             | unknown user "a" in x
        commands: [{command: Find, needs: []}]                                     | is a built-in command
        commands: [{command: vacuum}]                                              | "needs" is missing
        `# nothing`                                                                | the policy is empty
        """)
    void refuses(String policy, String message) {
        assertThatThrownBy(() -> Fixtures.policy(policy))
                .isInstanceOf(InputException.class)
                .hasMessageContaining(message);
    }

    @Test
    void reportsAllMistakesAtOnce() {
        assertThatThrownBy(() ->
                        Fixtures.policy(YAML.replace("[find]", "[fnd, isnert]").replace("[clerk]", "[clrk]")))
                .satisfies(error -> assertThat(error.getMessage().lines()).hasSize(3));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "password: *hunter2",
                "password: !hunter2",
                "password: \"hunter2",
                "password:hunter2",
                "password: @hunter2",
                "password: [hunter2]",
                "password: &hunter2 "
            })
    void aBrokenPasswordIsAnErrorThatDoesNotQuoteIt(String entry) {
        assertThatThrownBy(() -> Fixtures.policy("users: [{user: a, db: x, " + entry + "}]"))
                .hasMessageStartingWith("policy.yaml:1:")
                .hasMessageNotContaining("hunter2");
    }

    @Test
    void refusesWhatIsBeyondTheLimits() {
        StringBuilder bomb = new StringBuilder("a0: &a0 [x, x, x, x, x, x, x, x, x]\n");
        for (int i = 1; i < 12; i++) {
            bomb.append("a%d: &a%d [%s]\n".formatted(i, i, ("*a" + (i - 1) + ",").repeat(9)));
        }
        assertThatThrownBy(() -> Fixtures.policy(bomb.toString())).hasMessageContaining("limit of 2000000 values");
        assertThatThrownBy(() -> Fixtures.policy("roles: " + "[".repeat(100_000)))
                .hasMessageContaining("deeper than the limit of 50");
        assertThatThrownBy(() -> TextFile.decode(folder, new byte[TextFile.MAX_BYTES + 1]))
                .hasMessageContaining("limit of 32 MiB");
        assertThatThrownBy(() -> TextFile.decode(Path.of("p"), YAML.getBytes(ISO_8859_1)))
                .hasMessageStartingWith("p:4: not valid UTF-8");
    }

    @Test
    void warnsOfSuperusersUnusedRolesAndPlainPasswords() {
        assertThat(PolicyReader.review(Path.of("policy.yaml"), """
                roles: [{role: spare, db: shop}]
                users:
                  - {user: a, db: admin, passwordEnv: ANN_PASSWORD, roles: [userAdmin]}
                  - {user: b, db: shop, password: pw, roles: [userAdmin]}
                """, null).warnings())
                .satisfiesExactly(
                        first -> assertThat(first)
                                .startsWith("policy.yaml:1: warning: role \"spare\" is held by nobody"),
                        second -> assertThat(second)
                                .startsWith("policy.yaml:3: warning: user \"a\" amounts to a superuser"),
                        third -> assertThat(third)
                                .startsWith("policy.yaml:4: warning: user \"b\" has a plain-text password"));
    }

    @Test
    void theNarrowestTrustedNetworkWins() {
        Policy policy = Fixtures.policy("""
                users: [{user: a, db: x}, {user: b, db: x}]
                trust: [{network: 10.1.0.0/16, user: b, db: x}, {network: 10.0.0.0/8, user: a, db: x}]
                """);
        assertThat(Stream.of("10.1.2.3", "10.2.2.3", "11.0.0.1")
                        .map(address ->
                                policy.trustedUser(Network.parse(address).address())))
                .containsExactly(Fixtures.name("b@x"), Fixtures.name("a@x"), null);
    }

    private static Credentials password(String user, String password) {
        return new PasswordCredentials(user, password, List.of(Mechanism.values()));
    }

    @Test
    void takesWhatCreateUserTakes() {
        Policy policy = Fixtures.policy("""
        users:
          - {user: ann, db: shop, pwd: pw, digestPassword: true, writeConcern: {w: 1}, roles: [{role: read, db: hr, collection: ""}]}
          - {user: bob, db: shop, pwd: 0f3a, digestPassword: false, mechanisms: [SCRAM-SHA-1]}
        """);
        assertThat(policy.users().get(Fixtures.name("ann@shop")).roles()).containsExactly(Fixtures.name("read@hr"));
        assertThat(policy.users().get(Fixtures.name("ann@shop")).credentials().mechanisms())
                .hasSize(2);
        assertThat(policy.users().get(Fixtures.name("bob@shop")).credentials().mechanisms())
                .containsExactly(Mechanism.SCRAM_SHA_1);
        assertThatThrownBy(() ->
                        Fixtures.policy("users: [{user: a, db: shop, roles: [{role: read, db: hr, expires: soon}]}]"))
                .hasMessageContaining("unknown key \"expires\"");
    }
}
