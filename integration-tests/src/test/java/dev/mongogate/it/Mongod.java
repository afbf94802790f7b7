package dev.mongogate.it;

import dev.mongogate.core.model.Release;
import java.nio.file.Path;
import java.util.stream.Stream;

/** A real server. */
final class Mongod extends Child {
    private Path binary;

    Mongod(Path parent, String... flags) {
        this(parent, Installed.MONGOD, flags);
    }

    Mongod(Path parent, Path binary, String... flags) {
        super(parent, freePort());
        this.binary = binary;
        startWith(flags);
    }

    /** Stops the server, and starts another version on its port and its files. */
    void replaceWith(Path other) {
        stop();
        binary = other;
        startWith();
    }

    Release release() {
        try (Wire wire = new Wire(port)) {
            return Release.ofWireVersion(wire.must("admin", "{isMaster: 1}")
                    .getNumber("maxWireVersion")
                    .intValue());
        }
    }

    void startWith(String... flags) {
        start(Stream.concat(
                        Stream.of(
                                Installed.need(binary),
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
