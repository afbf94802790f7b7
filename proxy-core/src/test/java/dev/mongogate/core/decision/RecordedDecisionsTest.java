package dev.mongogate.core.decision;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.RoleGraph;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class RecordedDecisionsTest {
    private static final Map<String, Caller> PRINCIPALS = principals();

    static Stream<Named<BsonDocument>> cases() {
        return Fixtures.recordedLines("decisions.jsonl").stream()
                .map(each -> Named.of(each.getString("id").getValue(), each));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void allowsWhomMongodAllowed(BsonDocument recorded) {
        String db = recorded.getString("db").getValue();
        List<String> allowed = PRINCIPALS.keySet().stream()
                .filter(name ->
                        !Fixtures.isDenied(Fixtures.decide(PRINCIPALS.get(name), db, recorded.getDocument("command"))))
                .toList();
        assertThat(allowed)
                .containsExactlyInAnyOrderElementsOf(recorded.getArray("allowed").stream()
                        .map(name -> name.asString().getValue())
                        .toList());
    }

    @Test
    void everyCommandOfMongodHasARowWithItsFlags() {
        for (BsonDocument command : Fixtures.recordedLines("commands-4.4.jsonl")) {
            String name = command.getString("name").getValue();
            CommandSpec spec = CommandTable.BUILT_IN.specFor(name);
            assertThat(spec).as(name).isNotSameAs(CommandTable.UNKNOWN);
            assertThat(spec.isAdminOnly(Deployment.UNKNOWN))
                    .as(name)
                    .isEqualTo(command.getBoolean("adminOnly").getValue());
            assertThat(spec.needsLogin(Deployment.UNKNOWN))
                    .as(name)
                    .isEqualTo(command.getBoolean("requiresAuth").getValue());
        }
    }

    private static Map<String, Caller> principals() {
        BsonDocument recorded = BsonDocument.parse(Fixtures.recording("principals.json"));
        RoleGraph graph = new RoleGraph(recorded.getArray("roles").stream()
                .map(role -> Role.fromBson(role.asDocument()))
                .collect(Collectors.toMap(Role::name, role -> role)));
        Map<String, Caller> callers = new HashMap<>(Map.of("anonymous", Caller.NOBODY));
        recorded.getDocument("users")
                .forEach((name, roles) ->
                        callers.put(name, Fixtures.caller(graph, Name.fromBsonArray(roles.asArray(), "role", ""))));
        for (BsonValue value : recorded.getArray("actions")) {
            String action = value.asString().getValue();
            callers.put("only:" + action, Fixtures.holding(Need.group(Fixtures.needs(action + " on anyResource"))));
        }
        return callers;
    }
}
