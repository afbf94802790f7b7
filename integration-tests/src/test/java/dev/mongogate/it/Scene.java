package dev.mongogate.it;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Comparator;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assertions;

/** A folder for a test, and the things to close after it, the last opened first. */
final class Scene
        implements org.junit.jupiter.api.extension.BeforeEachCallback,
                org.junit.jupiter.api.extension.AfterEachCallback {
    Path folder;
    private final Deque<AutoCloseable> open = new ConcurrentLinkedDeque<>();

    <T extends AutoCloseable> T keep(T thing) {
        open.push(thing);
        return thing;
    }

    Proxy proxy(String backend, Object... flags) {
        return keep(new Proxy(folder, backend, flags));
    }

    Mongod mongod(String... flags) {
        return keep(new Mongod(folder, flags));
    }

    String anyBackend() throws IOException {
        return keep(AnyBackend.start(folder)).uri();
    }

    /** Replaces the file in one step, so that a gate that follows it never finds it empty. */
    Path file(String name, String content) throws IOException {
        Path whole = Files.writeString(folder.resolve(name + ".part"), content);
        return Files.move(whole, folder.resolve(name), StandardCopyOption.ATOMIC_MOVE);
    }

    @Override
    public void beforeEach(org.junit.jupiter.api.extension.ExtensionContext context) throws IOException {
        folder = Files.createTempDirectory("mongogate-test");
    }

    @Override
    public void afterEach(org.junit.jupiter.api.extension.ExtensionContext context) throws IOException {
        Assertions.assertAll(open.stream().map(thing -> thing::close));
        try (Stream<Path> files = Files.walk(folder)) {
            files.sorted(Comparator.reverseOrder())
                    .forEach(file -> file.toFile().delete());
        }
    }
}
