package dev.mongogate.server.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** diff, test, and the warnings of check. */
class ReviewCommandsTest {
    private static final String POLICY = """
            roles:
              - {role: clerk, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find], rows: {n: {$gt: 5}}, hide: [card]}]}
              - {role: corp/staff, db: admin, roles: [{role: read, db: wiki}], limits: {connections: 5}}
            users:
              - {user: ann, db: shop, passwordEnv: NOT_SET, roles: [{role: clerk, db: shop, until: 2100-01-01T00:00:00Z}]}
            trust: [{network: 10.1.0.0/16, user: ann, db: shop}]
            identity: {oidc: {issuer: "https://id.example.com", audience: a, authNamePrefix: corp, authorizationClaim: groups, clientId: c}}
            """;

    @TempDir
    Path folder;

    @Test
    void eachKindOfGainIsNamedAndItsReverseIsNone() throws IOException {
        for (String row : List.of(
                "$gt: 5|$gte: 5|gains find on shop.orders: the rows were",
                ", hide: [card]||gains find on shop.orders: the fields card",
                "collection: orders|collectionPattern: 'orders*'|gains find on shop.orders*",
                "2100-01-01|2101-01-01|from 2100-01-01T00:00:00Z, until 2101-01-01T00:00:00Z",
                "connections: 5|connections: 6|members of corp/staff",
                "role: read,|role: readWrite,|members of corp/staff",
                "10.1.0.0/16|10.0.0.0/8|clients from 10.0.0.0/8")) {
            String[] parts = row.split("\\|");
            Path old = file("old.yaml", POLICY);
            Path next = file("new.yaml", POLICY.replace(parts[0], parts[1]));
            Run gain = Run.of("diff", old, next, "--fail-on-gain");
            assertThat(gain.status() + gain.out())
                    .as(gain.err())
                    .startsWith("1")
                    .contains(parts[2]);
            Run loss = Run.of("diff", next, old, "--fail-on-gain", "--json");
            assertThat(loss.status()).as(loss.out()).isZero();
            assertThat(BsonDocument.parse(loss.out()).getArray("changes")).isNotEmpty();
        }
    }

    @Test
    void aChangeIsNamedWhereItIsAndMergedRangesAreNone() throws IOException {
        String role =
                "{roles: [{role: r, db: shop, roles: [read]%s}], users: [{user: a, db: shop, password: p, roles: [r]%s}], trust: [%s]}";
        String trust = "{network: %s, user: a, db: shop}";
        Path plain = file(
                "old.yaml",
                role.formatted(
                        "",
                        ", authenticationRestrictions: [{clientSource: 10.0.0.0/23}]",
                        trust.formatted("10.0.0.0/23")));
        Path split = file(
                "split.yaml",
                role.formatted(
                        "",
                        ", authenticationRestrictions: [{clientSource: 10.0.0.0/24}, {clientSource: 10.0.1.0/24}]",
                        trust.formatted("10.0.0.0/24") + ", " + trust.formatted("10.0.1.0/24")));
        assertThat(Run.of("diff", plain, split).out()
                        + Run.of("diff", split, plain).out())
                .isEmpty();
        Path denied = file(
                "new.yaml",
                Files.readString(plain)
                        .replace("[read]", "[read], deny: [{resource: {db: shop, collection: o}, actions: [find]}]"));
        assertThat(Run.of("diff", plain, denied).out())
                .containsPattern("loses .*find.* on shop.o\n")
                .doesNotContain("find on shop.*\n");
    }

    @Test
    void anExpectationCannotPassByMissingItsMark() throws IOException {
        Run run = Run.of("test", "--policy", file("policy.yaml", POLICY), file("tests.yaml", """
                tests:
                  - {user: ann@shop, cannot: find, on: anyResource}
                  - {user: ann@shop, cannot: anyAction, on: shop}
                  - {user: ann@shop, cannot: remove, on: cluster}
                  - {user: ann@shop, cannot: serverStatus, on: admin}
                  - {user: ann@shop, cannot: serverStatus, on: cluster}
                """));
        assertThat(run.out()).contains("1 passed, 4 failed").doesNotContain("tests.yaml:6");
    }

    @Test
    void filtersThatItCannotCompareCountAsAGain() throws IOException {
        Path old = file("old.yaml", POLICY);
        Run run = Run.of(
                "diff",
                old,
                file("new.yaml", POLICY.replace("{n: {$gt: 5}}", "{$and: [{n: 1}, {n: 2}]}")),
                "--fail-on-gain");
        assertThat(run.status() + run.out()).startsWith("1").contains("may gain find on shop.orders: cannot decide");
    }

    @Test
    void aFailedExpectationSaysWhyAndAMistakeSaysWhere() throws IOException {
        Path policy = file("policy.yaml", POLICY);
        Run run = Run.of("test", "--policy", policy, file("tests.yaml", """
                tests:
                  - {user: ann@shop, can: find, on: shop.orders}
                  - {user: ann@shop, can: remove, on: shop.orders}
                  - {user: ann@shop, cannot: find, on: shop}
                  - {only: [], can: find, on: wiki.pages}
                """));
        assertThat(run.status() + run.out())
                .startsWith("1")
                .containsSubsequence(
                        "tests.yaml:3",
                        "missing remove on shop.orders",
                        "tests.yaml:4",
                        "granted by clerk@shop",
                        "tests.yaml:5",
                        "corp/staff",
                        "1 passed, 3 failed");
        for (String row : List.of(
                "user: anne@shop, cannot: find, on: shop.a|ann@shop",
                "user: ann@shop, cannot: fnd, on: shop.a|\"find\"",
                "user: ann@shop, cannot: find, on: 'sh*.a'|no pattern",
                "user: ann@shop, cannot: find, on: 'shop.orders, shop.a'|a test for each",
                "user: ann@shop, cannot: find, on: 'shop.orders shop.a'|a test for each",
                "user: ann@shop, cannot: find, on: null|has no value",
                "user: ann@shop, on: shop.a|one of can, cannot")) {
            Run bad =
                    Run.of("test", "--policy", policy, file("bad.yaml", "tests:\n  - {" + row.split("\\|")[0] + "}\n"));
            assertThat(bad.status() + bad.err()).startsWith("2").contains("bad.yaml:2", row.split("\\|")[1]);
        }
    }

    @Test
    void aWarningIsAcceptedByItsIdWithAReasonAndForOneUserAlone() throws IOException {
        String user = "- {user: %s, db: shop, password: pw, roles: [read]%s}\n";
        String accepted = user.formatted("ann", ", accept: [{warning: plain-password, reason: a test system}]");
        assertThat(Run.of("check", "--strict", file("p.yaml", accepted)).status())
                .isZero();
        Run other = Run.of("check", "--strict", file("p.yaml", accepted + user.formatted("bob", "")));
        assertThat(other.status() + other.out() + other.err())
                .doesNotStartWith("0")
                .contains("p.yaml:2", "[plain-password]")
                .doesNotContain("p.yaml:1");
        for (String reason : List.of("", ", reason: null", ", reason: ~", ", reason: ' '")) {
            Run bare = Run.of("check", file("p.yaml", accepted.replace(", reason: a test system", reason)));
            assertThat(bare.out() + bare.err()).contains("p.yaml:1", "reason");
        }
    }

    @Test
    void aRelativeTimeIsAMistakeThatGivesTheInstant() throws IOException {
        Path policy = file("p.yaml", POLICY.replace("2100-01-01T00:00:00Z", "48h"));
        Run run = Run.of("diff", policy, policy);
        assertThat(run.status() + run.err()).startsWith("2").contains("p.yaml:5");
        Instant advised = Instant.parse(Pattern.compile("\\d{4}-[\\dT:-]+Z")
                .matcher(run.err())
                .results()
                .findFirst()
                .orElseThrow()
                .group());
        assertThat(advised)
                .isBetween(
                        Instant.now().plus(Duration.ofHours(47)), Instant.now().plus(Duration.ofHours(49)));
    }

    @Test
    void aGroupIsWhatTheDirectoryWouldMatch() throws IOException {
        String policy = """
                identity: {ldap: {servers: "ldaps://ldap.example.com", queryTemplate: "dc=e?%s?sub?(member={USER})"}}
                users: [{user: boss, db: admin, passwordEnv: P, roles: [root, "%s"]}]
                roles: [{role: "%<s", db: admin, roles: [{role: %s, db: shop}]}]
                """;
        String byName = policy.formatted("cn", "staff", "read");
        assertThat(diff(byName, policy.formatted("cn", "staff", "readWrite"))).startsWith("1members of staff\n  gains");
        assertThat(test(byName, "only: [boss@admin], can: find, on: shop.o")).contains("staff: find on shop.o");
        assertThat(Run.of("who-can", "--policy", file("p.yaml", byName), "find", "shop.o")
                        .out())
                .contains("members of staff");
        assertThat(diff(policy.formatted("", "CN=A, DC=e", "read"), policy.formatted("", "cn=a,dc=e", "read")))
                .isEqualTo("0");
    }

    @Test
    void providersThatDifferOnlyInTheAudienceClaimAreTwo() throws IOException {
        String provider = "{issuer: 'https://id.example.com', audience: a, audienceClaim: %s, authNamePrefix: corp,"
                + " authorizationClaim: groups, supportsHumanFlows: false}";
        String policy = "identity: {oidc: [%s" + provider.formatted("client_id") + "]}";
        assertThat(diff(policy.formatted(""), policy.formatted(provider.formatted("aud") + ", ")))
                .startsWith("1")
                .contains("gains its login");
    }

    @Test
    void removingTheLastUserOpensTheLocalhostException() throws IOException {
        assertThat(diff("users: [{user: a, db: shop, passwordEnv: P}]", "users: []"))
                .startsWith("1")
                .contains("clients from loopback\n  may gain creating the first user");
        assertThat(diff("users: []", "roles: []")).isEqualTo("0");
    }

    @Test
    void removingALockedUserIsNoGainButRemovingALockIs() throws IOException {
        String policy = "users: [{user: boss, db: admin, passwordEnv: P}%s]";
        String locked = policy.formatted(", {user: a, db: shop, passwordEnv: P, roles: [read], locked: true}");
        assertThat(diff(locked, policy.formatted(""))).isEqualTo("0");
        assertThat(diff(policy.formatted(""), locked)).isEqualTo("0");
        assertThat(diff(locked, locked.replace("true", "false"))).contains("no longer locked");
        String bareLock = policy.formatted(", {user: a, db: shop, locked: true}");
        assertThat(diff(bareLock, policy.formatted(""))).contains("no longer locked");
    }

    @Test
    void aStoreThatWasNotReadIsNotTakenForEmpty() throws IOException {
        String policy = "roles: [{role: r, db: shop, roles: [%s]}]";
        assertThat(diff(policy.formatted("read"), policy.formatted("readWrite"), "--accounts", "local"))
                .startsWith("1stored users who hold r@shop");
        assertThat(test(policy.formatted("read"), "only: [], can: find, on: shop"))
                .startsWith("0")
                .contains("did not cover stored users");
    }

    @Test
    void aPasswordInPlaceOfOneThatCannotLogInIsAGain() throws IOException {
        String policy = "users: [{user: a, db: shop, roles: [read], %s}]";
        for (String none : List.of("credentials: {}", "passwordEnv: P, mechanisms: []", "pwd: p, mechanisms: []")) {
            assertThat(diff(policy.formatted(none), policy.formatted("passwordEnv: P")))
                    .isEqualTo("1a@shop\n  gains its login\n");
        }
        assertThat(diff(policy.formatted("pwd: p"), policy.formatted("password: p")))
                .isEqualTo("0");
    }

    @Test
    void twoGroupsTogetherMayGainADeclaredCommand() throws IOException {
        String policy = POLICY.replace("users:", "  - {role: corp/ops, db: admin, roles: [clusterMonitor]}\nusers:");
        String declared = policy
                + "commands: [{command: vacuum, needs: [{resource: collection, actions: [find]},"
                + " {resource: cluster, actions: [top]}]}]";
        assertThat(diff(policy, declared)).contains("members of several groups\n  may gain the command vacuum");
        assertThat(diff(declared, policy)).startsWith("0");
        assertThat(diff(declared, declared.replace("[top]", "[top, shutdown]"))).startsWith("0");
    }

    @Test
    void aUserIsTestedWithTheRolesAndAttributesOfItsLogin() throws IOException {
        String policy = """
                identity:
                  oidc:
                    - {issuer: "https://a.example.com", audience: a, authNamePrefix: a, useAuthorizationClaim: false, supportsHumanFlows: false}
                    - {issuer: "https://b.example.com", audience: a, authNamePrefix: b, authorizationClaim: groups, supportsHumanFlows: false}
                roles:
                  - {role: claim, db: s, privileges: [{resource: {db: s, collection: ""}, actions: [find], rows: {t: {$user: claims.t}}}]}
                  - {role: data, db: s, privileges: [{resource: {db: s, collection: ""}, actions: [find], rows: {t: {$user: customData.t}}}]}
                  - {role: less, db: s, roles: [data], deny: [{resource: {db: s, collection: o}, actions: [find]}]}
                users:
                  - {user: a/ann, db: $external, roles: [{role: claim, db: s}]}
                  - {user: a/bob, db: $external, roles: [{role: data, db: s}]}
                  - {user: b/eve, db: $external, roles: []}
                  - {user: stored, db: s, credentials: store, roles: [data]}
                  - {user: denied, db: s, passwordEnv: P, customData: {t: 1}, roles: [less]}
                  - {user: locked, db: s, locked: true}
                """;
        for (String row : List.of(
                "a/ann@$external, can: find, on: s.o|1 passed",
                "a/ann@$external, can: find, on: s|1 passed",
                "stored@s, can: find, on: s.o|1 passed",
                "locked@s, cannot: find, on: s|1 passed",
                "a/bob@$external, can: find, on: s|matches no document",
                "denied@s, can: find, on: s|denies find on s.o",
                "b/eve@$external, cannot: find, on: s|tests nothing")) {
            String[] parts = row.split("\\|");
            assertThat(test(policy, "user: " + parts[0])).contains(parts[1]);
        }
    }

    @Test
    void aDigestedPasswordChangesOnlyWhenItsTextDoes() throws IOException {
        String policy =
                "users: [{user: ann, db: shop, password: %s, digestPassword: false, mechanisms: [SCRAM-SHA-1]}]";
        assertThat(diff(policy.formatted("0f3a"), policy.formatted("0f3a"))).isEqualTo("0");
        assertThat(diff(policy.formatted("0f3a"), policy.formatted("0f3b"))).contains("its password");
    }

    @Test
    void aPortThatCannotBeIsAMistake() {
        Run run = Run.of("disconnect", "mongodb://127.0.0.1:1", "--address", "127.0.0.1:99999");
        assertThat(run.status() + run.err()).startsWith("2").contains("--address: the port 99999");
    }

    /** The exit status and the output. */
    private String diff(String old, String next, String... options) throws IOException {
        List<Object> arguments =
                new ArrayList<>(List.of("diff", file("old.yaml", old), file("new.yaml", next), "--fail-on-gain"));
        arguments.addAll(List.of(options));
        Run run = Run.of(arguments.toArray());
        return run.status() + run.out();
    }

    private String test(String policy, String expectation) throws IOException {
        Run run = Run.of(
                "test", "--policy", file("policy.yaml", policy), file("tests.yaml", "tests: [{" + expectation + "}]"));
        return run.status() + run.out() + run.err();
    }

    private Path file(String name, String text) throws IOException {
        return Files.writeString(folder.resolve(name), text);
    }
}
