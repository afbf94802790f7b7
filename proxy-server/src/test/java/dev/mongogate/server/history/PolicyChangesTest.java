package dev.mongogate.server.history;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import org.bson.BsonArray;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PolicyChangesTest {
    private static final String POLICY = """
            roles:
              - {role: base, db: hr, privileges: [{resource: {db: hr, collection: a}, actions: [find]}]}
              - {role: heir, db: hr, roles: [base]}
              - {role: own, db: hr, privileges: [{resource: {db: hr, collection: b}, actions: [find], rows: {n: {$user: customData.n}}}]}
              - {role: wary, db: hr, deny: [{resource: {db: hr, collection: c}, actions: [find]}], limits: {connections: 5}}
            users:
              - {user: ann, db: hr, password: one, roles: [heir]}
              - {user: bob, db: hr, roles: [base, read]}
              - {user: cy, db: hr, roles: [own], customData: {n: 1}}
              - {user: di, db: hr, roles: [wary, read]}
            trust: [{network: 10.0.0.0/8, user: cy, db: hr}]
            """;
    private static final String OWN =
            "[{resource: {db: 'hr', collection: 'b'}, actions: ['find'], rows: '{\"n\": {\"$user\": \"customData.n\"}}'}]";

    @ParameterizedTest(name = "{0} becomes {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            a}, actions: [find]    | a}, actions: [remove] | [{users: [@ann], gained: [a:remove], lost: [a:find]}, {users: [@bob], gained: [a:remove]}]
            a}, actions: [find]    | a}, actions: [find, remove] | [{users: [@ann, @bob], gained: [a:remove]}]
            roles: [base, read]    | roles: [read]         | [{users: [@bob], lostRoles: [{role: 'base', db: 'hr'}]}]
            password: one          | password: two         | [{users: [@ann], changed: ['password']}]
            user: ann              | user: eve             | [{users: [@ann], lostRoles: HEIR, lost: [a:find], changed: ['removed']}, {users: [@eve], gainedRoles: HEIR, gained: [a:find], changed: ['added']}]
            {n: 1}                 | {n: 2}                | [{users: [@cy], gained: OWN, lost: OWN, changed: ['customData']}, {networks: [{network: '10.0.0.0/8'}], gained: OWN, lost: OWN}]
            collection: c          | collection: d         | [{users: [@di], denied: [d:find], noLongerDenied: [c:find]}]
            connections: 5         | connections: 50       | [{users: [@di], changed: ['limits']}]
            roles: [heir]          | roles: [heir], until: 2020-01-01T00:00Z | [{users: [@ann], lostRoles: HEIR, lost: [a:find], changed: ['until']}]
            8, user: cy            | 8, user: ann          | [{networks: [{network: '10.0.0.0/8'}], gainedRoles: HEIR, lostRoles: [{role: 'own', db: 'hr'}], gained: [a:find], lost: OWN}]
            roles: [wary, read]    | roles: [read, wary]   | []
            """)
    void namesWhoGainsAndLosesWhat(String old, String next, String expected, @TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("p.yaml"), POLICY);
        Policy before = PolicyReader.read(file, Map.of());
        Files.writeString(file, POLICY.replace(old, next));
        Policy after = PolicyReader.reread(file, Map.of(), before, named -> {});

        assertThat(new BsonArray(PolicyChanges.between(
                        Accounts.of(before, StoredAccounts.EMPTY),
                        Accounts.of(after, StoredAccounts.EMPTY),
                        Instant.now())))
                .isEqualTo(BsonArray.parse(expected.replaceAll("@(\\w+)", "{user: '$1', db: 'hr'}")
                        .replaceAll("\\b([a-d]):(\\w+)", "{resource: {db: 'hr', collection: '$1'}, actions: ['$2']}")
                        .replace("HEIR", "[{role: 'heir', db: 'hr'}, {role: 'base', db: 'hr'}]")
                        .replace("OWN", OWN)));
    }
}
