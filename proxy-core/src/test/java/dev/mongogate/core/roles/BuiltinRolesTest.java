package dev.mongogate.core.roles;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class BuiltinRolesTest {
    /** Actions of 4.4 that roles hold beyond the recording, for commands that only other versions have. */
    private static final Set<Action> FOR_OTHER_VERSIONS =
            Set.of(Action.REPAIR_DATABASE, Action.CLOSE_ALL_DATABASES, Action.CPU_PROFILER);

    private static final Set<String> UNKNOWN_TO_4_4 =
            Set.of("system.indexes", "system.namespaces", "system.healthlog", "system.preimages");

    static Stream<Named<Role>> recorded() {
        return Fixtures.recordedLines("builtin-roles-4.4.jsonl").stream()
                .map(role -> Role.fromBson(role.append("roles", new BsonArray())))
                .map(role -> Named.of(role.name().toString(), role));
    }

    @ParameterizedTest
    @MethodSource("recorded")
    void grantsWhatMongodDoesOfAllThatItKnows(Role recorded) {
        ActionSet known =
                ActionSet.of(BsonDocument.parse(Fixtures.recording("principals.json")).getArray("actions").stream()
                        .map(name -> Action.named(name.asString().getValue()))
                        .filter(action -> !FOR_OTHER_VERSIONS.contains(action))
                        .toArray(Action[]::new));
        List<Need> ours = expand(BuiltinRoles.BUNDLED.find(recorded.name()).privileges()).stream()
                .filter(need -> known.contains(need.action()) || need.action() == Action.ANY_ACTION)
                .filter(need -> need.resource().kind() != Resource.Kind.BUCKETS
                        && !UNKNOWN_TO_4_4.contains(need.resource().collection()))
                .filter(need -> !need.equals(new Need(Action.COMPACT, Resource.CLUSTER)))
                .toList();
        assertThat(ours).containsExactlyInAnyOrderElementsOf(expand(recorded.privileges()));
    }

    @ParameterizedTest(name = "{0}: {1} is {2}")
    @CsvSource(delimiter = '|', textBlock = """
        read@shop                   | find on shop.system.indexes          | true
        readWrite@shop              | insert on shop.system.indexes        | false
        dbAdmin@shop                | find on shop.system.namespaces       | true
        read@shop                   | find on shop.system.buckets.x        | false
        readAnyDatabase@admin       | find on shop.system.buckets.x        | true
        readWrite@shop              | createSearchIndexes on shop.orders   | true
        read@shop                   | createSearchIndexes on shop.orders   | false
        clusterMonitor@admin        | queryStatsRead on cluster            | true
        directShardOperations@admin | issueDirectShardOperations on cluster | true
        searchCoordinator@admin     | insert on __mdb_internal_search.x    | true
        root@admin                  | internal on cluster                  | false
        """)
    void followsOtherVersionsWhereOnlyTheyKnow(String role, String need, boolean held) {
        Need asked = Fixtures.needs(need).get(0);
        assertThat(Fixtures.withRole(role).holds(asked.action(), asked.resource()))
                .isEqualTo(held);
    }

    @Test
    void onlyAdminHasTheClusterRoles() {
        assertThat(BuiltinRoles.BUNDLED.in("shop"))
                .extracting(Name::name)
                .containsExactlyInAnyOrder("read", "readWrite", "dbAdmin", "userAdmin", "dbOwner", "enableSharding");
        assertThat(BuiltinRoles.BUNDLED.in("$external")).isEmpty();
    }

    private static List<Need> expand(List<Privilege> privileges) {
        return privileges.stream()
                .flatMap(each -> each.actions().toList().stream().map(action -> new Need(action, each.resource())))
                .toList();
    }
}
