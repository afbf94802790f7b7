package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LocalStoreIT {
    private static final String CREATE =
            "{createRole: 'r%d', roles: [], privileges: [{resource: {db: 'shop', collection: '%s'}, actions: ['find']}]}";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void everyAcknowledgedChangeSurvivesKillNine() throws Exception {
        Proxy proxy = scene.proxy(scene.keep(new FakeBackend().up()).uri());
        proxy.firstAdmin().close();
        Random random = new Random(1);
        Set<String> present = new HashSet<>();
        Set<String> absent = new HashSet<>();
        int next = 0;
        for (int round = 0; round < 8; round++) {
            try (Wire boss = new Wire(proxy.port).loggedIn("boss", "admin")) {
                assertThat(roles(boss)).containsAll(present).noneMatch(absent::contains);
                for (int made = 0; ; made++) {
                    // The time runs once one role is kept and one dropped, however slow the gate is at first.
                    if (made == 2) {
                        CompletableFuture.runAsync(
                                proxy::kill,
                                CompletableFuture.delayedExecutor(random.nextInt(600), TimeUnit.MILLISECONDS));
                    }
                    String name = "r" + ++next;
                    boss.must("shop", CREATE.formatted(next, "a"));
                    // Until the drop is acknowledged the role may be either.
                    if (made % 4 == 0) {
                        present.add(name);
                    } else {
                        boss.must("shop", "{dropRole: '" + name + "'}");
                        absent.add(name);
                    }
                }
            } catch (UncheckedIOException killed) {
                proxy.kill();
                proxy.restart();
            }
        }
        assertThat(present).isNotEmpty();
        assertThat(roles(scene.keep(new Wire(proxy.port)).loggedIn("boss", "admin")))
                .containsAll(present)
                .doesNotContainAnyElementsOf(absent);
    }

    @Test
    void aFullDiskRefusesTheChangeAndKeepsTheRest() throws IOException {
        List<String> limited = List.of(
                "sh",
                "-c",
                "ulimit -f 400; exec \"$@\"",
                "sh",
                Child.jdkTool("java"),
                "-Dio.netty.transport.noNative=true");
        Proxy proxy = scene.keep(new Proxy(
                scene.folder, limited, scene.keep(new FakeBackend().up()).uri(), "--audit", "off"));
        Wire boss = scene.keep(proxy.firstAdmin());
        int stored = 0;
        while (stored < 100 && boss.code("shop", CREATE.formatted(stored, "x".repeat(20_000))) == 0) {
            stored++;
        }
        assertThat(stored).isBetween(1, 99);
        assertThat(roles(boss)).hasSize(stored);
        proxy.kill();
        proxy.restart();
        assertThat(roles(scene.keep(new Wire(proxy.port)).loggedIn("boss", "admin")))
                .hasSize(stored);
    }

    @Test
    void aSecondProcessOrADamagedStoreDoesNotStart() throws Exception {
        Proxy proxy = scene.proxy("embedded");
        proxy.firstAdmin().close();
        Path state = proxy.folder.resolve("state");
        assertThat(failedStart(state)).contains("in use by another mongogate").hasLineCount(1);
        proxy.kill();
        Files.writeString(state.resolve("accounts.journal"), "");
        assertThat(failedStart(state)).contains("the account store is damaged").hasLineCount(1);
    }

    private static String failedStart(Path state) throws Exception {
        Process process = new ProcessBuilder(
                        Child.jdkTool("java"),
                        "-jar",
                        Proxy.JAR.toString(),
                        "serve",
                        "--backend",
                        "embedded",
                        "--listen",
                        "127.0.0.1:0",
                        "--state-dir",
                        state.toString())
                .start();
        try {
            assertThat(process.onExit().get(90, TimeUnit.SECONDS).exitValue()).isEqualTo(2);
            return new String(process.getErrorStream().readAllBytes(), UTF_8);
        } finally {
            process.destroyForcibly();
        }
    }

    private static List<String> roles(Wire boss) {
        return boss.must("shop", "{rolesInfo: 1}").getArray("roles").stream()
                .map(role -> role.asDocument().getString("role").getValue())
                .toList();
    }
}
