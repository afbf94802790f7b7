package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class IdentityReaderTest {
    private static final String OIDC =
            "issuer: 'https://id.example.com', audience: db, authNamePrefix: corp, authorizationClaim: groups, clientId: shell";
    private static final String LDAP =
            "servers: ['ldaps://dc1.example.com'], queryUser: 'cn=gate', queryPasswordEnv: PW,"
                    + " userToDNMapping: [{match: '(.+)', substitution: 'uid={0},dc=x'}], queryTemplate: 'dc=x??sub?(member={USER})'";

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            https://id       | http://id                    | must be an https:// URL
            https://id       | https://a:hunter2@id         | with no login
            .com'            | .com/.well-known/x'          | /.well-known/ path
            audience: db     | audiance: db                 | did you mean "audience"
            audience: db     | audience: ''                 | "audience" is empty
            Prefix: corp     | Prefix: a/b                  | only letters
            , clientId: shell| ``                           | supportsHumanFlows: false
            , authorizationClaim: groups | ``               | useAuthorizationClaim: false
            shell            | shell, matchPattern: '('     | not a regular expression
            shell            | shell, JWKSPollSecs: -1      | whole number
            shell            | shell, caFile: none.pem      | cannot be read
            ldaps://         | ldap://a:hunter2@            | takes addresses such as
            ['ldaps://dc1.example.com'] | []                | "servers" is empty
            Env: PW          | Env: OTHER                   | is not set
            Env: PW          | Env: PW, queryPassword: hunter2 | exactly one of
            queryUser: 'cn=gate', | ``                      | "queryUser" is missing
            {0}              | {1}                          | there is only {0}
            (.+)             | .+                           | captures nothing
            substitution     | ldapQuery: x=y, substitution | either
            {USER}           | {user}                       | has {user}
            {USER}           | someone                      | everyone would be in the same groups
            ??sub?           | ?sub?                        | its form is base?attributes?scope?filter
            dc=x??           | groups??                     | its base is not a DN
            {USER})          | {USER}                       | its filter is not valid
            """)
    void aMistakeIsReportedWithItsLineAndWithoutASecret(String right, String wrong, String message) {
        String text = "identity:\n  oidc: [{" + OIDC + "}]\n  ldap: {" + LDAP + "}";
        assertThatThrownBy(() -> read(text.replace(right, wrong)))
                .hasMessageStartingWith("p.yaml:" + (OIDC.contains(right) ? "2: oidc" : "3: ldap"))
                .hasMessageContaining(message)
                .hasMessageNotContaining("hunter2");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            audience: db | audience: db    | the same as an earlier provider's
            id.example   | login.example   | could pass for the other's
            audience: db | audience: other | no person would be sent here
            """)
    void twoProvidersMustBeToldApart(String first, String second, String message) {
        assertThatThrownBy(() -> read("identity: {oidc: [{" + OIDC + "}, {" + OIDC.replace(first, second) + "}]}"))
                .hasMessageContaining(message);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ldap://dc        |      | ldap://dc:389        | START_TLS
            ldap://dc        | none | ldap://dc:389        | NONE
            ldap://localhost |      | ldap://localhost:389 | NONE
            ldap://[::1]:1/  | tls  | ldap://[::1]:1       | START_TLS
            LDAPS://dc       | none | ldaps://dc:636       | TLS
            dc               |      | ldaps://dc:636       | TLS
            dc:3268          | none | ldap://dc:3268       | NONE
            """)
    void onlyLoopbackOrTheWordNoneLeavesTlsOut(
            String written, String security, String address, LdapDirectory.Security expected) {
        LdapDirectory.Server server = read("identity: {ldap: {servers: '%s'%s}}"
                        .formatted(written, security == null ? "" : ", transportSecurity: " + security))
                .ldap()
                .servers()
                .get(0);
        assertThat(List.of(server.toString(), server.security())).containsExactly(address, expected);
    }

    @Test
    void whatMongodConfHasCarriesOver() {
        IdentityProviders pasted = read("""
                identity:
                  oidc: '[{"issuer": "https://id.example.com", "audience": "db", "authNamePrefix": "corp", "authorizationClaim": "groups", "clientId": "shell"}]'
                  ldap:
                    servers: dc1.example.com
                    bind: {method: simple, queryUser: "cn=gate", queryPassword: hunter2}
                    authz: {queryTemplate: "dc=x??sub?(member=%7BUSER%7D)"}
                    userToDNMapping: '[
                      { match: "(.+)", substitution: "uid={0},dc=x" }
                    ]'
                """);
        assertThat(pasted).isEqualTo(read("identity: {oidc: [{" + OIDC + "}], ldap: {" + LDAP + "}}"));
        assertThat(pasted.toString()).contains("cn=gate").doesNotContain("hunter2");
    }

    @Test
    void adviceKnowsThatGroupsHoldRoles() {
        List<String> warnings = PolicyReader.review(Path.of("p.yaml"), """
                identity: {oidc: [{%s}], ldap: {servers: dc, transportSecurity: none, queryTemplate: '{USER}?memberOf'}}
                roles:
                  - {role: corp/a, db: admin, roles: [inner]}
                  - {role: inner, db: admin}
                  - {role: "cn=a,dc=x", db: admin}
                  - {role: crop/a, db: admin}
                  - {role: corp/a, db: shop}
                users: [{user: corp/ann, db: $external, roles: []}]
                """.formatted(OIDC), Map.of())
                .warnings();
        assertThat(warnings)
                .zipSatisfy(
                        List.of(
                                ":1: warning: ldap: passwords cross",
                                ":6: warning: role \"crop/a\" is held by nobody",
                                "groups give only roles of admin",
                                "this entry has no effect"),
                        (warning, expected) -> assertThat(warning).contains(expected));
    }

    private static IdentityProviders read(String text) {
        return PolicyReader.parse(Path.of("p.yaml"), text, Map.of("PW", "hunter2"))
                .identity();
    }
}
