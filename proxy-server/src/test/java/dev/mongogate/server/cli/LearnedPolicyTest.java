package dev.mongogate.server.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What must hold of any policy that is learned. */
class LearnedPolicyTest {
    private static final List<String> ADDRESSES =
            List.of("10.0.0.1", "10.0.0.2", "10.0.0.3", "::ffff:10.0.0.3", "fd00::1", "fd00:0::1", "");
    private static final List<String> NAMES = List.of(
            "",
            "storefront",
            "storefront-2",
            "storefront-learned",
            "read",
            "backup",
            "mongodump",
            "mongorestore",
            "a: [b\n",
            "é\u202e",
            "no",
            "x@shop");
    private static final List<String> DATABASES = List.of("shop", "hr", "admin", "trusted");
    private static final List<String> RESOURCES = List.of(
            "cluster",
            "anyResource",
            "*.*",
            "shop",
            "shop.orders",
            "shop.a$b",
            "shop.system.js",
            "shop.buckets(t)",
            "hr.staff",
            "hr.007",
            "hr.a1",
            "hr.a2",
            "t1.a3",
            "t2",
            "admin.system.version",
            "local.oplog.rs",
            "config.settings",
            "*.system.js");
    private static final List<Action> ACTIONS = List.of(
            Action.FIND,
            Action.INSERT,
            Action.LIST_DATABASES,
            Action.LIST_COLLECTIONS,
            Action.SERVER_STATUS,
            Action.USE_UUID,
            Action.ANY_ACTION);
    private static final List<String> OUTCOMES =
            List.of("", "", "", "", "failed: true", "probe: true", "verdict: 'denied'", "verdict: 'invalid'");

    @TempDir
    Path folder;

    private final Traffic traffic = new Traffic();

    @Test
    void itRefusesAndNarrowsNothingOfItsOwnLogInAnyOrder() throws IOException {
        for (int seed = 0; seed < 300; seed++) {
            Random random = new Random(seed);
            Traffic generated = generate(random);
            String option = pick(
                    random,
                    List.of(
                            "--since=2000-01-01",
                            "--include-refused",
                            "--include-failed",
                            "--include-probes",
                            "--patterns"));
            Path log = generated.save(folder);
            String learned = Run.of("learn", option, log).out();
            Run check = Run.of("learn", option, "--policy", Files.writeString(folder.resolve("p.yaml"), learned), log);

            assertThat(check.err() + check.out())
                    .as("seed %d:%n%s", seed, learned)
                    .startsWith("Would be refused:\n  nothing\n\nWould be narrowed:\n  nothing\n")
                    .doesNotContain("sent nothing");
            generated.shuffle(random);
            assertThat(Run.of("learn", option, generated.save(folder)).out())
                    .as("seed %d", seed)
                    .isEqualTo(learned);
        }
    }

    @Test
    void anAddressKeepsItsUserAndWhatItDidBeforeItWasTrusted() throws IOException {
        traffic.from("10.0.0.1", "storefront").needs("find", "find shop.orders");
        String first = learn().replaceAll("#.*", "");
        traffic.trustedAs("storefront").needs("find", "find shop.orders");
        assertThat(learn().replaceAll("#.*", "")).isEqualTo(first);

        traffic.needs("insert", "insert shop.orders");
        traffic.from("10.0.0.1", "storefront").needs("find", "find shop.monthly");
        Accounts accounts = accounts();
        assertThat(accounts.policy().users()).containsOnlyKeys(new Name("storefront", "trusted"));
        assertThat(accounts.identity(new Name("storefront", "trusted")).rights().privileges())
                .map(Privilege::toString)
                .containsExactly("find on shop.monthly", "find, insert on shop.orders");
    }

    @Test
    void aListingThatAPolicyWouldNarrowIsReportedApartFromRefusals() throws IOException {
        traffic.from("10.0.0.1", "a").trustedAs("a").lists("listDatabases", "listDatabases cluster");
        traffic.lists("listCollections", "listCollections shop");
        traffic.lists("listCollections", "listCollections hr");
        traffic.with("wouldBeNarrowed: true").needs("listDatabases");
        Path policy = Files.writeString(folder.resolve("p.yaml"), """
                roles: [{role: r, db: shop, privileges: [{resource: {db: shop, collection: a}, actions: [find]}]}]
                users: [{user: a, db: shop, roles: [r]}]
                trust: [{network: 10.0.0.0/8, user: a, db: shop}]
                """);

        assertThat(Run.of("learn", "--policy", policy, traffic.save(folder)).out())
                .startsWith("""
                Would be refused:
                  10.0.0.1: listCollections on hr.* (1 times, by listCollections)

                Would be narrowed:
                  10.0.0.1: listDatabases on cluster (1 times, by listDatabases)
                  10.0.0.1: listCollections on shop.* (1 times, by listCollections)
                  10.0.0.1: it asks for its user's share alone (1 times, by listDatabases)
                """);
    }

    @Test
    void aListingInALogOfTheFirstFormatIsLearnedToo() throws IOException {
        traffic.from("10.0.0.1", "a").needs("listDatabases");

        assertThat(learn()).contains("{resource: {cluster: true}, actions: [listDatabases]}");
    }

    @ParameterizedTest(name = "{0} needing {1} gets {2}")
    @CsvSource(delimiter = '|', textBlock = """
            any          | listDatabases cluster, listCollections shop, find shop.a, find admin.system.version | backup
            mongodump    | listDatabases cluster, listCollections shop, find shop.a                            | backup
            mongodump    | listCollections shop, listIndexes shop.a, find shop.a                               |
            browser      | listDatabases cluster, listCollections shop, find shop.a                            |
            mongodump    | listDatabases cluster, listCollections shop, find shop.a, remove shop.a             |
            mongorestore | listCollections shop, createCollection shop.a, insert shop.a                        | restore
            any          | listCollections admin, insert admin.tempusers                                       | restore
            mongorestore | insert shop.a                                                                       |
            loader       | listCollections shop, createCollection shop.a, insert shop.a                        |
            exporter     | serverStatus cluster, replSetGetStatus cluster, dbStats shop                        | clusterMonitor
            shop         | serverStatus cluster, find shop.a                                                   |
            """)
    void aBuiltInRoleIsProposedOnlyForTheWorkThatItIsMeantFor(String application, String needs, String role)
            throws IOException {
        traffic.from("10.0.0.1", application).needs("x", needs.split(", "));
        traffic.from("10.0.0.1", "neighbour").needs("update", "update hr.staff");

        Role learned = accounts().policy().roles().values().iterator().next();
        assertThat(learned.roles()).isEqualTo(role == null ? List.of() : List.of(new Name(role, "admin")));
        assertThat(learned.privileges().toString()).contains("update on hr.staff");
        assertThat(learn().contains("# REVIEW")).isEqualTo(role != null);
    }

    @Test
    void aSeriesOfNamesBecomesAPatternOnlyWhenAsked() throws IOException {
        traffic.from("10.0.0.1", "job")
                .needs(
                        "insert",
                        "insert shop.v2_daily_20261222",
                        "insert shop.v2_daily_20261223",
                        "find shop.top10",
                        "find t_1.a",
                        "find t_22.a",
                        "find shop.1",
                        "find shop.2");
        assertThat(learn()).contains("See --patterns").doesNotContain("Pattern:");

        Policy policy = PolicyReader.parse(
                folder, Run.of("learn", "--patterns", traffic.save(folder)).out(), Map.of());
        assertThat(policy.roles().get(new Name("job", "admin")).privileges())
                .map(each -> each + (each.resource().isPattern() ? " by pattern" : ""))
                .containsExactlyInAnyOrder(
                        "insert on shop.v2_daily_* by pattern",
                        "find on t_*.a by pattern",
                        "find on shop.top10",
                        "find on shop.1",
                        "find on shop.2");
    }

    @Test
    void aStoredUserKeepsItsRestrictions() throws IOException {
        Name ann = new Name("ann", "shop");
        traffic.as(List.of(ann), false).needs("find", "find shop.a");
        User stored = User.fromBson(
                BsonDocument.parse(
                        "{user: 'ann', db: 'shop', credentials: {}, roles: [], authenticationRestrictions: [{clientSource: ['10.0.0.1']}]}"));

        assertThat(Accounts.of(accounts().policy(), new StoredAccounts(Map.of(ann, stored), Map.of(), true, 0))
                        .user(ann)
                        .restrictions())
                .isEqualTo(stored.restrictions());
    }

    private static Traffic generate(Random random) {
        Traffic generated = new Traffic();
        for (int left = 1 + random.nextInt(25); left > 0; left--) {
            generated
                    .at(Instant.ofEpochSecond(1_800_000_000L + random.nextInt(20)))
                    .from(pick(random, ADDRESSES), pick(random, NAMES));
            List<Name> users = Stream.generate(() ->
                            new Name(pick(random, NAMES.subList(1, NAMES.size())), pick(random, DATABASES)))
                    .limit(random.nextInt(5) / 2)
                    .toList();
            generated.as(users, users.size() == 1 && random.nextBoolean());
            for (int commands = 1 + random.nextInt(3); commands > 0; commands--) {
                generated
                        .with(pick(random, OUTCOMES))
                        .record(
                                pick(random, List.of("find", "listDatabases", "hello", "vacuum")),
                                Stream.generate(() -> new Need(
                                                pick(random, ACTIONS), Resource.parse(pick(random, RESOURCES))))
                                        .limit(random.nextInt(3))
                                        .toList());
            }
        }
        return generated;
    }

    private static <T> T pick(Random random, List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    private String learn() throws IOException {
        return Run.of("learn", traffic.save(folder)).out();
    }

    private Accounts accounts() throws IOException {
        return Accounts.of(PolicyReader.parse(folder, learn(), Map.of()), StoredAccounts.EMPTY);
    }
}
