package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.roles.BuiltinRoles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Holds the tables of {@code --server-version} to the servers. {@code -Dwrite.roles} writes them anew. */
class BundledRolesIT {
    private static final Path TABLES = Path.of("../proxy-core/src/main/resources/dev/mongogate/core/roles");
    private static final String ROLES = "{rolesInfo: 1, showBuiltinRoles: true, showPrivileges: true}";

    @RegisterExtension
    final Scene scene = new Scene();

    @ParameterizedTest
    @ValueSource(strings = {"4.2", "5.0", "6.0", "7.0", "8.0", "8.3"})
    void theTableIsWhatTheServerReports(String version) throws IOException {
        Mongod mongod = scene.keep(new Mongod(scene.folder, Installed.mongodOf(version)));
        Wire wire = scene.keep(new Wire(mongod.port));
        assertThat(mongod.release()).hasToString(version);
        String reported = table(version, BuiltinRoles.reported(wire.must("admin", ROLES), wire.must("shop", ROLES)));
        if (System.getProperty("write.roles") != null) {
            Files.writeString(TABLES.resolve("builtin-roles-" + version + ".txt"), reported);
        } else {
            assertThat(table(version, BuiltinRoles.of(mongod.release()))).isEqualTo(reported);
        }
    }

    private static String table(String version, BuiltinRoles roles) {
        StringBuilder text = new StringBuilder("# What MongoDB " + version
                + " reports, in the format of builtin-roles.txt. BundledRolesIT writes this file.\n");
        for (Name name : roles.in("admin").stream().sorted().toList()) {
            Name anywhere = new Name(name.name(), "$db");
            boolean everywhere = roles.exists(anywhere);
            text.append(everywhere ? "\nrole " : "\nadmin-role ")
                    .append(name.name())
                    .append('\n');
            Map<String, Set<String>> byActions = new TreeMap<>();
            for (Privilege privilege : roles.find(everywhere ? anywhere : name).privileges()) {
                byActions
                        .computeIfAbsent(privilege.actions().toString().replace(",", ""), actions -> new TreeSet<>())
                        .add(privilege.resource().toString());
            }
            byActions.forEach(
                    (actions, resources) -> text.append("  " + String.join(",", resources) + " " + actions + "\n"));
        }
        return text.toString();
    }
}
