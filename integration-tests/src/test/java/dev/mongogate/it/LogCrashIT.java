package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Kills a busy gate at random moments. {@code -Dcrashes} says how often, and {@code -Dseed} when. */
class LogCrashIT {
    private static final Pattern INTENT = Pattern.compile("\"writeIntent\".*?\"_id\": ?(\\d+)");

    @RegisterExtension
    final Scene scene = new Scene();

    private final Random random = new Random(Long.getLong("seed", 1));
    private final AtomicInteger lastId = new AtomicInteger();

    @Test
    void noCrashLooksLikeTamperingWhileFilesRotateShrinkAndGo() throws Exception {
        SealKeys keys = SealKeys.make(scene.folder);
        Proxy gate = scene.proxy(
                scene.keep(new FakeBackend().up()).uri(),
                Stream.of(
                                "--mode",
                                "observe",
                                "--audit-key",
                                keys.privateKey(),
                                "--audit-max-size",
                                "20KB",
                                "--audit-keep",
                                4,
                                "--audit-compress")
                        .toArray());
        Path log = gate.folder.resolve("state");

        for (int left = Integer.getInteger("crashes", 5); left > 0; left--) {
            crash(gate, () -> keys.verify(log).expecting(3));
            keys.verify(log).expecting(3);
            gate.restart();
        }
        gate.stop();

        assertThat(keys.verify(log).expecting(0)).contains("deleted by retention", "the gate had crashed");
        assertThat(Cli.run(scene.folder, "who-can", "--log", log, "--at", "now", "find", "a.b")
                        .expecting(0))
                .contains("anyone who reached the gate");
    }

    @Test
    void withAuditSyncEveryStoredWriteHasARecord() throws Exception {
        Mongod mongod = scene.mongod();
        Proxy gate = scene.proxy(
                mongod.uri(),
                Stream.of("--mode", "observe", "--audit-sync", "--audit-args", "full", "--backend-pool", 4)
                        .toArray());

        for (int left = Integer.getInteger("crashes", 2); left > 0; left--) {
            crash(gate, () -> {});
            gate.restart();
        }
        gate.stop();

        Set<Integer> announced = new TreeSet<>();
        for (Path file : gate.logFiles()) {
            INTENT.matcher(Files.readString(file))
                    .results()
                    .forEach(found -> announced.add(Integer.parseInt(found.group(1))));
        }
        List<Integer> stored =
                Wire.batch(scene.keep(new Wire(mongod.port)).must("shop", "{find: 'a', batchSize: 1000000}")).stream()
                        .map(each -> each.getInt32("_id").getValue())
                        .toList();
        assertThat(stored).hasSizeGreaterThan(100).allMatch(announced::contains);
        Cli.run(scene.folder, "report", "--collection", "shop.a", "--out", "a.html", gate.folder.resolve("state"))
                .expecting(0);
        assertThat(scene.folder.resolve("a.html"))
                .content()
                .as("each is counted once, also those that a crash left without an outcome")
                .contains("<b>%,d</b>commands".formatted(announced.size()));
    }

    private interface Check {
        void run() throws Exception;
    }

    private void crash(Proxy gate, Check meanwhile) throws Exception {
        List<Busy> writers = new ArrayList<>();
        while (writers.size() < 4) {
            Wire wire = scene.keep(new Wire(gate.port));
            writers.add(scene.keep(new Busy(
                    1,
                    round -> wire.run("shop", "{insert: 'a', documents: [{_id: " + lastId.incrementAndGet() + "}]}"))));
        }
        Eventually.holds("they are at work", () -> writers.get(0).rounds() > 50);
        meanwhile.run();
        Thread.sleep(random.nextInt(500));
        gate.kill();
        for (Busy writer : writers) {
            writer.close();
        }
    }
}
