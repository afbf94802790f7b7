package dev.mongogate.core.roles;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class PrivilegeIndexTest {
    private static final List<String> DATABASES = List.of("shop", "hr", "admin", "local", "config");
    private static final List<String> COLLECTIONS =
            List.of("a", "b", "system.js", "systemic", "replset.x", "system.buckets.a", "system.buckets.b");
    private static final List<Action> ACTIONS = List.of(Action.ADD_SHARD, Action.FIND, Action.INSERT, Action.VIEW_USER);

    private static final String MANUAL_ROLES = """
            roles:
              - role: appUser
                db: myApp
                privileges:
                  - {resource: {db: myApp, collection: ""}, actions: [find, createCollection, dbStats, collStats]}
                  - {resource: {db: myApp, collection: logs}, actions: [insert]}
                  - {resource: {db: myApp, collection: data}, actions: [insert, update, remove, compact]}
                  - {resource: {db: myApp, collection: system.js}, actions: [find]}
              - role: appAdmin
                db: myApp
                privileges: [{resource: {db: myApp, collection: ""}, actions: [insert, dbStats, collStats, compact]}]
                roles: [appUser]
            """;

    @ParameterizedTest(name = "{0}: {1} is {2}")
    @CsvSource(delimiter = '|', textBlock = """
        appUser  | find createCollection collStats on myApp.other | true
        appUser  | insert on myApp.logs                           | true
        appUser  | update remove compact on myApp.logs            | false
        appUser  | insert update remove compact on myApp.data     | true
        appUser  | find on myApp.system.js                        | true
        appUser  | find on myApp.system.profile                   | false
        appUser  | find on other.data                             | false
        appAdmin | insert compact find on myApp.other             | true
        appAdmin | remove on myApp.data                           | true
        appAdmin | insert on myApp.system.js                      | false
        """)
    void theManualsTwoSampleRoles(String role, String needs, boolean held) {
        Caller caller =
                Fixtures.caller(new RoleGraph(Fixtures.policy(MANUAL_ROLES).roles()), List.of(new Name(role, "myApp")));
        assertThat(Fixtures.needs(needs)).allMatch(need -> caller.holds(need.action(), need.resource()) == held);
    }

    static IntStream seeds() {
        return IntStream.range(0, 200);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource("seeds")
    void agreesWithTheObviousEvaluator(int seed) {
        Random random = new Random(seed);
        Map<Name, Role> roles = new HashMap<>();
        for (int i = 0; i < 6; i++) {
            List<Privilege> privileges = Stream.generate(() -> new Privilege(
                            grantable(random),
                            ActionSet.of(random.nextInt(20) == 0 ? Action.ANY_ACTION : pick(random, ACTIONS))))
                    .limit(random.nextInt(4))
                    .toList();
            // Cycles and missing roles included.
            List<Name> inherited = Stream.generate(() -> role(random.nextInt(7)))
                    .limit(random.nextInt(3))
                    .toList();
            roles.put(role(i), new Role(role(i), privileges, inherited, Restrictions.NONE));
        }
        RoleGraph graph = new RoleGraph(roles);
        List<Name> held = List.of(role(0), role(1));
        for (Resource target : targets()) {
            for (Action action : ACTIONS) {
                boolean expected = held.stream().anyMatch(name -> grants(roles, name, action, target, new HashSet<>()));
                assertThat(graph.rights(held).index().holds(action, target))
                        .as("%s on %s", action, target)
                        .isEqualTo(expected);
                assertThat(!graph.chainTo(held, new Need(action, target)).isEmpty())
                        .isEqualTo(expected);
            }
        }
    }

    @Test
    void everyActionHasABitOfItsOwn() {
        for (Action action : Action.values()) {
            assertThat(ActionSet.of(action).toList()).containsExactly(action);
        }
        assertThat(ActionSet.ALL.without(ActionSet.of(Action.FIND)).toList())
                .hasSize(Action.values().length - 2)
                .doesNotContain(Action.FIND, Action.ANY_ACTION);
    }

    private static boolean grants(Map<Name, Role> roles, Name name, Action action, Resource target, Set<Name> seen) {
        Role role = roles.get(name);
        return role != null
                && seen.add(name)
                && (role.privileges().stream()
                                .anyMatch(each -> each.actions().contains(action) && covers(each.resource(), target))
                        || role.roles().stream().anyMatch(inherited -> grants(roles, inherited, action, target, seen)));
    }

    private static boolean covers(Resource granted, Resource target) {
        String name = target.collection();
        boolean normal = target.kind() == Resource.Kind.DATABASE
                || (target.kind() == Resource.Kind.COLLECTION
                        && !name.startsWith("system.")
                        && !target.toString().startsWith("local.replset."));
        return granted.equals(target)
                || switch (granted.kind()) {
                    case ANY_RESOURCE -> true;
                    case CLUSTER, COLLECTION -> false;
                    case DATABASE_PATTERN, COLLECTION_PATTERN, BOTH_PATTERNS ->
                        normal
                                && !target.db().matches("admin|local|config")
                                && matches(granted.db(), target.db())
                                && (granted.collection().isEmpty()
                                        || (!name.isEmpty() && matches(granted.collection(), name)));
                    case ALL_DATABASES -> normal && !target.db().matches("local|config");
                    case DATABASE -> normal && target.db().equals(granted.db());
                    case COLLECTION_NAME -> name.equals(granted.collection());
                    case BUCKETS ->
                        (granted.db().isEmpty() || granted.db().equals(target.db()))
                                && name.matches("system\\.buckets\\."
                                        + (granted.collection().isEmpty() ? ".+" : granted.collection()));
                };
    }

    private static boolean matches(String pattern, String name) {
        return pattern.isEmpty() || name.matches(pattern.replace(".", "\\.").replace("*", ".*"));
    }

    /** Made from a name that exists, so that it often matches and often just fails to. */
    private static String pattern(Random random, String name) {
        int from = random.nextInt(name.length() + 1);
        int to = from + random.nextInt(name.length() - from + 1);
        return pick(random, List.of("", "", "*")) + name.substring(0, from) + "*"
                + name.substring(random.nextInt(4) == 0 ? Math.max(0, from - 1) : to);
    }

    private static List<Resource> targets() {
        List<Resource> targets = new ArrayList<>(List.of(Resource.ANY, Resource.CLUSTER, Resource.ALL_DATABASES));
        for (String db : DATABASES) {
            targets.add(Resource.database(db));
            COLLECTIONS.forEach(name -> targets.add(Resource.of(db, name)));
        }
        return targets;
    }

    private static Resource grantable(Random random) {
        String db = random.nextInt(4) == 0 ? "" : pick(random, DATABASES);
        return switch (random.nextInt(12)) {
            case 0 -> Resource.ANY;
            case 1 -> Resource.CLUSTER;
            case 4 -> Resource.pattern(db, false, pattern(random, pick(random, COLLECTIONS)), true);
            case 5 ->
                Resource.pattern(
                        pattern(random, pick(random, DATABASES)),
                        true,
                        random.nextBoolean() ? "" : pick(random, COLLECTIONS),
                        false);
            case 6 ->
                Resource.pattern(
                        pattern(random, pick(random, DATABASES)),
                        true,
                        pattern(random, pick(random, COLLECTIONS)),
                        true);
            case 2, 3 -> Resource.buckets(db, pick(random, List.of("", "a")));
            default -> Resource.of(db, random.nextBoolean() ? "" : pick(random, COLLECTIONS));
        };
    }

    private static Name role(int number) {
        return new Name("r" + number, "admin");
    }

    private static <T> T pick(Random random, List<T> items) {
        return items.get(random.nextInt(items.size()));
    }
}
