package dev.mongogate.server.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Name;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the offline commands make of people who sign on. */
class GroupsTest {
    private static final String IDENTITY = """
            identity:
              oidc: [{issuer: "https://id.example.com", audience: db, authNamePrefix: corp, authorizationClaim: groups, clientId: c}]
              ldap: {servers: dc.example.com, queryTemplate: "{USER}?memberOf"}
            """;

    @TempDir
    Path folder;

    @Test
    void canIAndWhoCanGoByGroupsAndClaims() throws IOException {
        Path policy = Files.writeString(folder.resolve("p.yaml"), IDENTITY + """
                roles:
                  - {role: "cn=hr,dc=example", db: admin, roles: [{role: read, db: hr}]}
                  - role: corp/tenants
                    db: admin
                    privileges: [{resource: {db: shop, collection: a}, actions: [find], rows: {tenant: {$user: claims.org.id}}}]
                """);
        for (String group : List.of("tenants", "corp/tenants")) {
            assertThat(Run.of(
                                    "can-i",
                                    "--policy",
                                    policy,
                                    "--group",
                                    group,
                                    "--claims",
                                    "{org: {id: 'acme'}}",
                                    "corp/ann@example.com",
                                    "shop",
                                    "{find: 'a'}")
                            .out())
                    .startsWith("yes")
                    .contains("granted by corp/tenants@admin", "\"acme\"");
        }
        assertThat(Stream.of("CN=HR, DC=example", "root", "cn=other")
                        .map(group -> Run.of(
                                        "can-i",
                                        "--policy",
                                        policy,
                                        "--group",
                                        group,
                                        "bo@$external",
                                        "hr",
                                        "{find: 'a'}")
                                .status()))
                .containsExactly(0, 1, 1);
        assertThat(Run.of("can-i", "--policy", policy, "corp/ann@$external", "shop", "{find: 'a'}")
                        .status())
                .isEqualTo(1);
        assertThat(Run.of("can-i", "--policy", policy, "--group", "x", "ann@shop", "shop", "{find: 'a'}")
                        .err())
                .contains("only users of $external");
        assertThat(Run.of("who-can", "--policy", policy, "find", "hr.a").out())
                .isEqualToIgnoringNewLines("members of cn=hr,dc=example: cn=hr,dc=example@admin -> read@hr");
        assertThat(Run.of("who-can", "--policy", policy, "--json", "find", "shop.a")
                        .out())
                .contains("\"group\": \"corp/tenants\"", "held to some rows");
    }

    @Test
    void learnGrantsToTheNarrowestGroupAndNamesItsPeople() throws IOException {
        Traffic traffic = new Traffic();
        person(traffic, "corp/ann", "'corp/all', 'corp/sales'").needs("find", "find shop.orders");
        person(traffic, "corp/bo", "'corp/all', 'corp/chess', 'corp/hr'")
                .with("roles: [{role: 'corp/hr', db: 'admin'}]")
                .needs("find", "find hr.staff");
        person(traffic, "cy", "'root'").needs("find", "find hr.pay");
        person(traffic, "corp/ann", "'corp/all', 'corp/sales'")
                .with("verdict: 'denied', result: 391, bytesOut: 9")
                .needs("drop", "dropCollection shop.orders");
        String learned =
                Run.of("learn", "--include-refused", traffic.save(folder)).out();
        assertThat(learned)
                .containsSubsequence(
                        "corp/bo@$external in corp/all; corp/chess; corp/hr",
                        "role: \"corp/hr\"",
                        "staff",
                        "role: \"corp/sales\"",
                        "orders",
                        "Nothing is granted to cy@$external",
                        "users: []")
                .doesNotContain("role: \"corp/all\"", "role: root", "dropCollection");
    }

    @Test
    void whatIsLearnedFromAnyPeopleRefusesNoneOfThem() throws IOException {
        List<String> groups =
                List.of("'corp/a'", "'corp/A'", "'cn=a,dc=x'", "'CN=A, DC=X'", "'corp/x\\n- y: #'", "'ann-learned'");
        for (int seed = 0; seed < 30; seed++) {
            Random random = new Random(seed);
            Traffic traffic = new Traffic();
            traffic.as(List.of(new Name("ann", "admin")), false).needs("find", "find own.a");
            for (int i = 0; i < 12; i++) {
                person(
                                traffic,
                                "p" + random.nextInt(4),
                                random.ints(1 + random.nextInt(3), 0, groups.size())
                                        .mapToObj(groups::get)
                                        .collect(Collectors.joining(",")))
                        .needs("find", "find shop.c" + random.nextInt(8));
            }
            Path log = traffic.save(folder);
            Path policy = Files.writeString(
                    folder.resolve("learned.yaml"), Run.of("learn", log).out() + IDENTITY);
            assertThat(Run.of("learn", "--policy", policy, log).out())
                    .as("seed %d", seed)
                    .startsWith("Would be refused:%n  nothing".formatted());
        }
    }

    private static Traffic person(Traffic traffic, String name, String groups) {
        return traffic.as(List.of(new Name(name, "$external")), false).with("groups: [" + groups + "]");
    }
}
