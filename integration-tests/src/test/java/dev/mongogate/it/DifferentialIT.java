package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Sends the same roles and commands to {@code mongod --auth} and to the gate. {@code -Dverdicts} and {@code -Dseed} vary it. */
@OnEachVersion
class DifferentialIT {
    private static final int VERDICTS = Integer.getInteger("verdicts", 5000);
    private static final long SEED = Long.getLong("seed", 1);
    private static final int COMMANDS_FOR_EACH_SET_OF_ROLES = 200;

    /** Each has a line in docs/differences.md, and so do the commands of members that have no row. */
    private static final List<String> EXPLAINED = List.of("repairDatabase", "cloneCollection");

    private static final Pattern STOPPED = Pattern.compile("(?i)read ?concern|afterClusterTime");

    @RegisterExtension
    final Scene scene = new Scene();

    private final Map<String, String> differences = new TreeMap<>();
    private int verdicts;
    private int allowed;
    private int unjudged;
    private String roles = "";
    private Beside beside;
    private Wire[] admins;
    private Wire[] probes;

    @BeforeEach
    void startBoth() {
        beside = Beside.standalone(scene, "--audit", "off", "--accounts", "backend");
        admins = beside.sides().stream().map(Beside.Side::boss).toArray(Wire[]::new);
        for (Wire admin : admins) {
            admin.must(
                    "admin",
                    "{createRole: 'inner', roles: [], privileges: [], authenticationRestrictions: [{clientSource: ['127.0.0.1']}]}");
            admin.must("admin", "{createRole: 'outer', roles: ['inner'], privileges: []}");
            admin.must("people", "{createUser: 'probe', pwd: 'pw', roles: [{role: 'outer', db: 'admin'}]}");
        }
        probes = beside.sides().stream()
                .map(side -> side.connect().loggedIn("probe", "people"))
                .toArray(Wire[]::new);
    }

    @Test
    void generatedCommandsGetTheSameVerdicts() {
        CommandGenerator generator = new CommandGenerator(SEED, beside.release);
        for (int i = 0; verdicts < VERDICTS && differences.size() < 10; i++) {
            if (i % COMMANDS_FOR_EACH_SET_OF_ROLES == 0) {
                roles = setRole("inner", generator.roleContent(""))
                        + setRole("outer", generator.roleContent("'inner'"));
            }
            String command = generator.command();
            compare(generator.databaseFor(command), command);
        }
        conclude("Generated commands on " + beside.release + ", seed " + SEED);
        assertThat(allowed).isBetween(VERDICTS / 10, VERDICTS * 9 / 10);
        assertThat(unjudged).isLessThan(VERDICTS / 20);
    }

    @Test
    void everyCommandOfMongodNeedsTheSameAction() {
        Set<String> commands = new TreeSet<>(admins[0]
                .must("admin", "{listCommands: 1}")
                .getDocument("commands")
                .keySet());
        commands.removeAll(EXPLAINED);
        commands.removeIf(name -> name.startsWith("_") && CommandTable.BUILT_IN.specFor(name) == CommandTable.UNKNOWN);
        // The gate would run these, and take the probe's rights away.
        commands.removeAll(List.of("dropAllRolesFromDatabase", "dropAllUsersFromDatabase"));
        for (Action action : Action.values()) {
            String update =
                    "{updateRole: 'inner', privileges: [{resource: {anyResource: true}, actions: ['" + action + "']}]}";
            if (admins[0].code("admin", update) == 0) {
                admins[1].must("admin", update);
                roles = action.toString();
                commands.forEach(name -> compare(
                        "admin", "{'" + name + "': '" + (name.endsWith("DatabaseVersion") ? "shop" : "shop.a") + "'}"));
            }
        }
        conclude("Every command with every action");
        assertThat(allowed).isPositive();
    }

    @Test
    void builtInRolesAndAccountRepliesHaveMongodsShape() {
        for (String command : List.of(
                "{rolesInfo: 'outer', showPrivileges: true, showAuthenticationRestrictions: true}",
                "{rolesInfo: ['inner'], showPrivileges: 'asUserFragment'}",
                "{usersInfo: {user: 'probe', db: 'people'}, showAuthenticationRestrictions: true}",
                "{usersInfo: {forAllDBs: true}, filter: {'roles.role': {$in: ['root']}}}",
                "{rolesInfo: 1, showBuiltinRoles: true}",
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

    /** The read concern makes mongod fail just after it has judged the command, so nothing is run. */
    private void compare(String db, String text) {
        BsonDocument command = BsonDocument.parse(text)
                .append("readConcern", BsonDocument.parse("{afterClusterTime: Timestamp(2000000000, 1)}"));
        Arrays.stream(probes).forEach(probe -> probe.send(Wire.message(0, db, command)));
        BsonDocument real = probes[0].read();
        BsonDocument ours = probes[1].read();
        boolean passed = Wire.code(real) != 13
                && STOPPED.matcher(real.getString("errmsg", new BsonString("")).getValue())
                        .find();
        if (!passed && Wire.code(real) != 13) {
            unjudged++;
            return;
        }
        verdicts++;
        allowed += passed ? 1 : 0;
        // A getLastError that succeeds may carry the code of the refusal before it.
        if (passed == (Wire.code(ours) == 13 && !Documents.isOk(ours))) {
            differences.putIfAbsent(
                    text, "%n%s%n  mongod: %s%n  gate: %s%n  roles: %s".formatted(db, real, ours, roles));
        }
    }

    private void conclude(String title) {
        System.out.printf(
                "%s: %d verdicts, %d of them allowed, %d differences; mongod could not parse %d more%n",
                title, verdicts, allowed, differences.size(), unjudged);
        assertThat(differences).isEmpty();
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
