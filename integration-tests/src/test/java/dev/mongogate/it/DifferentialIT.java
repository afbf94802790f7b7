package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonValue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Sends the same roles and commands to {@code mongod --auth} and to the gate. {@code -Dverdicts} and {@code -Dseed} vary it. */
class DifferentialIT {
    private static final int VERDICTS = Integer.getInteger("verdicts", 5000);
    private static final long SEED = Long.getLong("seed", 1);
    private static final int COMMANDS_FOR_EACH_SET_OF_ROLES = 200;

    @RegisterExtension
    final Scene scene = new Scene();

    private Wire[] admins;
    private Wire[] probes;

    @BeforeEach
    void startBoth() throws IOException {
        int[] ports = {
            scene.mongod("--auth", "--quiet").port,
            scene.proxy(scene.keep(new FakeBackend().up()).uri(), "--audit", "off").port
        };
        admins = Arrays.stream(ports)
                .mapToObj(port -> scene.keep(new Wire(port)))
                .toArray(Wire[]::new);
        for (Wire admin : admins) {
            admin.must("admin", "{createUser: 'boss', pwd: 'pw', roles: ['root']}");
            admin.loggedIn("boss", "admin");
            admin.must("admin", "{createRole: 'inner', roles: [], privileges: []}");
            admin.must("admin", "{createRole: 'outer', roles: ['inner'], privileges: []}");
            admin.must("people", "{createUser: 'probe', pwd: 'pw', roles: [{role: 'outer', db: 'admin'}]}");
        }
        probes = Arrays.stream(ports)
                .mapToObj(port -> scene.keep(new Wire(port)).loggedIn("probe", "people"))
                .toArray(Wire[]::new);
    }

    @Test
    void generatedCommandsGetTheSameVerdicts() {
        CommandGenerator generator = new CommandGenerator(SEED);
        List<String> differences = new ArrayList<>();
        int allowed = 0;
        String roles = "";
        for (int i = 0; i < VERDICTS && differences.size() < 20; i++) {
            if (i % COMMANDS_FOR_EACH_SET_OF_ROLES == 0) {
                roles = setRole("inner", generator.roleContent(""))
                        + setRole("outer", generator.roleContent("'inner'"));
            }
            String command = generator.command();
            String db = command.startsWith("{renameCollection") ? "admin" : generator.database();
            allowed += compare(db, command, differences, roles) ? 1 : 0;
        }
        System.out.printf(
                "Differential run, seed %d: %d verdicts, %d allowed, %d differences%n",
                SEED, VERDICTS, allowed, differences.size());
        assertThat(differences).isEmpty();
        assertThat(allowed).isBetween(VERDICTS / 10, VERDICTS * 9 / 10);
    }

    @Test
    void builtInRolesAndAccountRepliesHaveMongodsShape() {
        for (String command : List.of(
                "{rolesInfo: 'outer', showPrivileges: true, showAuthenticationRestrictions: true}",
                "{rolesInfo: ['inner'], showPrivileges: 'asUserFragment'}",
                "{usersInfo: {user: 'probe', db: 'people'}, showAuthenticationRestrictions: true}",
                "{usersInfo: {forAllDBs: true}, filter: {'roles.role': {$in: ['root']}}}",
                "{connectionStatus: 1}")) {
            assertThat(unordered(admins[1].must("admin", command)))
                    .as(command)
                    .isEqualTo(unordered(admins[0].must("admin", command)));
        }
    }

    private String setRole(String name, String content) {
        Arrays.stream(admins).forEach(admin -> admin.must("admin", "{updateRole: '" + name + "', " + content + "}"));
        return content + " ";
    }

    /** A negative time limit makes mongod fail just after it has judged the command, so nothing is run. */
    private boolean compare(String db, String text, List<String> differences, String roles) {
        BsonDocument command = BsonDocument.parse(text).append("maxTimeMS", new BsonInt32(-1));
        Arrays.stream(probes).forEach(probe -> probe.send(Wire.message(0, db, command)));
        BsonDocument real = probes[0].read();
        BsonDocument ours = probes[1].read();
        if ((Wire.code(real) == 13) != (Wire.code(ours) == 13)) {
            differences.add("%n%s %s%n  mongod: %s%n  gate: %s%n  roles: %s".formatted(db, text, real, ours, roles));
        }
        return Wire.code(real) != 13;
    }

    private static Object unordered(BsonValue value) {
        if (value instanceof BsonDocument document) {
            return document.keySet().stream()
                    .filter(key -> !key.equals("userId"))
                    .collect(Collectors.toMap(key -> key, key -> unordered(document.get(key))));
        }
        return value instanceof BsonArray array
                ? array.stream().map(DifferentialIT::unordered).collect(Collectors.toSet())
                : value;
    }
}
