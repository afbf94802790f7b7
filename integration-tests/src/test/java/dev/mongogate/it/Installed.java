package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.Stream;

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

    /** What the tests have real clients run. */
    static final Path CLIENT_SCRIPTS = Path.of("../scripts/clients").toAbsolutePath();

    /** Settings with which mongosh talks to nothing but its server. */
    static final String QUIET_MONGOSH = "{\"enableTelemetry\": false, \"updateURL\": \"\", \"browser\": false}";

    private Installed() {}

    static Path mongodOf(String version) {
        return HOME.resolve(version + "/bin/mongod");
    }

    static String tool(String name) {
        return need(HOME.resolve("tools/bin/" + name));
    }

    static String mongosh() {
        return need(HOME.resolve("mongosh/node_modules/.bin/mongosh"));
    }

    /** A package of npm, as the folder that a script may require. */
    static Path nodePackage(String group, String name) {
        return Path.of(need(HOME.resolve(group + "/node_modules/" + name)));
    }

    /** The system's Python, which is the one that has Debian's packages. */
    static String pythonWith(String module) throws IOException, InterruptedException {
        String python = need(Path.of("/usr/bin/python3"));
        boolean found =
                new ProcessBuilder(python, "-c", "import " + module).start().waitFor() == 0;
        assumeTrue(found || System.getProperty("require.servers") != null, module + " is missing; see docs/testing.md");
        return python;
    }

    static boolean has(String name) {
        return System.getProperty("require.servers") != null || Files.isExecutable(find(name));
    }

    static String onPath(String name) {
        return need(find(name));
    }

    private static Path find(String name) {
        return Stream.concat(Arrays.stream(ENVIRONMENT.get("PATH").split(File.pathSeparator)), Stream.of("/usr/sbin"))
                .map(folder -> Path.of(folder, name))
                .filter(Files::isExecutable)
                .findFirst()
                .orElse(Path.of(name));
    }

    /** Skips the test if the program is missing; with {@code -Drequire.servers}, fails it. */
    static String need(Path program) {
        String missing = program + " is missing; see docs/testing.md";
        if (System.getProperty("require.servers") != null) {
            assertThat(program).as(missing).isExecutable();
        }
        assumeTrue(Files.isExecutable(program), missing);
        return program.toString();
    }
}
