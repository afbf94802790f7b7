package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/**
 * The real servers and tools. The server is the binary that {@code MONGOD} names, or else the version that {@code -Dmongo}
 * names (8.0 by default) where {@code scripts/install-servers} puts it.
 */
final class Installed {
    private static final Map<String, String> ENVIRONMENT = System.getenv();
    private static final Path HOME = Path.of(ENVIRONMENT.getOrDefault(
            "MONGO_HOME",
            ENVIRONMENT.getOrDefault("XDG_CACHE_HOME", ENVIRONMENT.getOrDefault("HOME", "") + "/.cache")
                    + "/mongogate/servers"));
    private static final String NAMED = ENVIRONMENT.getOrDefault("MONGOD", "");

    static final Path MONGOD = NAMED.isEmpty() ? mongodOf(System.getProperty("mongo", "8.0")) : Path.of(NAMED);

    private Installed() {}

    static Path mongodOf(String version) {
        return HOME.resolve(version + "/bin/mongod");
    }

    static String tool(String name) {
        return need(HOME.resolve("tools/bin/" + name));
    }

    /** Skips the test if the program is missing; with {@code -Drequire.servers}, fails it. */
    static String need(Path program) {
        String missing = program + " is missing; run scripts/install-servers";
        if (System.getProperty("require.servers") != null) {
            assertThat(program).as(missing).isExecutable();
        }
        assumeTrue(Files.isExecutable(program), missing);
        return program.toString();
    }
}
