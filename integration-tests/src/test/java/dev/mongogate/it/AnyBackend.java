package dev.mongogate.it;

import dev.mongogate.server.embedded.EmbeddedDatabase;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.testcontainers.DockerClientFactory;
import org.testcontainers.containers.GenericContainer;

/** The most real backend at hand: an installed mongod, else a container, else the embedded database. */
record AnyBackend(String uri, AutoCloseable server) implements AutoCloseable {
    private static final int MONGO_PORT = 27017;

    static AnyBackend start(Path parent) throws IOException {
        if (Files.isExecutable(Installed.MONGOD) || System.getProperty("require.servers") != null) {
            System.out.println("Backend: " + Installed.MONGOD);
            Mongod mongod = new Mongod(parent);
            return new AnyBackend(mongod.uri(), mongod);
        }
        if (DockerClientFactory.instance().isDockerAvailable()) {
            System.out.println("Backend: mongod 4.4 in Docker");
            GenericContainer<?> container = new GenericContainer<>("mongo:4.4").withExposedPorts(MONGO_PORT);
            container.start();
            return new AnyBackend(
                    "mongodb://" + container.getHost() + ":" + container.getMappedPort(MONGO_PORT), container);
        }
        System.out.println("Backend: the embedded database (no mongod, no Docker)");
        EmbeddedDatabase embedded = new EmbeddedDatabase();
        return new AnyBackend(embedded.uri(), embedded);
    }

    @Override
    public void close() throws Exception {
        server.close();
    }
}
