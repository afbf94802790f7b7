package dev.mongogate.it;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Runs mongosh with a home of its own, so that it talks to nothing but its server. */
final class Mongosh {
    /** Prints the user, how many orders there are, and the code of a read of hr. */
    static final String WHO_AND_WHAT = """
            const who = db.runCommand({connectionStatus: 1}).authInfo.authenticatedUsers[0];
            let code = 0;
            try { db.getSiblingDB('hr').staff.findOne(); } catch (error) { code = error.code; }
            print(`${who.user}@${who.db} ${db.orders.countDocuments()} ${code}`);
            """;

    /** Of mongosh, and of the Node driver that it brings. */
    static final int OLDEST_WIRE_VERSION = 9;

    /** Goes before mongosh's own path. */
    static final String PATIENT =
            Installed.CLIENT_SCRIPTS.resolve("patient-mongosh").toString();

    private Mongosh() {}

    static boolean speaksTo(Child server) {
        try (Wire wire = new Wire(server.port)) {
            return wire.must("admin", "{isMaster: 1}")
                            .getNumber("maxWireVersion")
                            .intValue()
                    >= OLDEST_WIRE_VERSION;
        }
    }

    static String run(Path home, String... arguments) throws IOException, InterruptedException {
        Files.writeString(
                Files.createDirectories(home.resolve(".mongodb/mongosh")).resolve("config"), Installed.QUIET_MONGOSH);
        return Child.run(
                home,
                Stream.concat(
                                Stream.of("env", "HOME=" + home, PATIENT, Installed.mongosh(), "--quiet"),
                                Stream.of(arguments))
                        .toArray(String[]::new));
    }
}
