package dev.mongogate.it;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Path;
import java.util.stream.Stream;

/** A real server, from the binary that {@code MONGOD} names. Tests that need one are skipped without it. */
final class Mongod extends Child {
    static final String BINARY = System.getenv().getOrDefault("MONGOD", "");

    Mongod(Path parent, String... flags) {
        super(parent, freePort());
        assumeTrue(!BINARY.isEmpty(), "MONGOD is not set");
        startWith(flags);
    }

    void startWith(String... flags) {
        start(Stream.concat(
                        Stream.of(
                                BINARY,
                                "--dbpath",
                                folder.toString(),
                                "--bind_ip",
                                "127.0.0.1",
                                "--port",
                                String.valueOf(port),
                                "--nounixsocket",
                                "--wiredTigerCacheSizeGB",
                                "0.25"),
                        Stream.of(flags))
                .toList());
    }

    String uri() {
        return "mongodb://" + address();
    }
}
