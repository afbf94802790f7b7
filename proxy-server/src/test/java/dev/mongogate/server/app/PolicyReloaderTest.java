package dev.mongogate.server.app;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.server.admin.Metrics;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PolicyReloaderTest {
    private static final Name LEAVER = new Name("leaver", "shop");

    @TempDir
    Path folder;

    private final Map<String, String> environment = new HashMap<>();
    private final List<Policy> loaded = new ArrayList<>();
    private PolicyReloader reloader;

    @BeforeEach
    void start() {
        reloader = new PolicyReloader(
                write("policy.yaml", "users: [{user: leaver, db: shop}]"), new Metrics(false), environment);
        reloader.onReload(loaded::add);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "users: [{user: ann, db: shop, passwordFile: late}]",
                "identity: {ldap: {servers: dc, queryUser: gate, queryPasswordFile: late}}",
                "identity: {ldap: {servers: dc, caFile: late}}"
            })
    void aPolicyLoadsAsSoonAsTheFileThatItNamesIsWhole(String policy) {
        write("policy.yaml", policy);
        poll(2);
        write("late", "");
        poll(2);
        assertThat(reloader.isStale()).isTrue();
        assertThat(reloader.policy().users()).containsKey(LEAVER);

        write("late", "BEGIN CERTIFICATE");
        poll(2);
        assertThat(reloader.isStale()).isFalse();
        assertThat(reloader.policy().users()).doesNotContainKey(LEAVER);
        poll(2 * PolicyReloader.POLLS_BEFORE_RETRY);
        assertThat(loaded).hasSize(1);
    }

    @Test
    void aFailureThatNoFileShowsIsTriedAgain() {
        write("policy.yaml", "users: [{user: ann, db: shop, passwordEnv: LATE}]");
        poll(2 * PolicyReloader.POLLS_BEFORE_RETRY);
        assertThat(loaded).isEmpty();
        environment.put("LATE", "pw");
        poll(PolicyReloader.POLLS_BEFORE_RETRY);
        assertThat(loaded).hasSize(1);
    }

    @Test
    void aPasswordThatChangesDuringAReloadIsNotMissed() {
        write("password", "old");
        write("policy.yaml", "users: [{user: ann, db: shop, passwordFile: password}]");
        reloader.onReload(next -> {
            if (loaded.isEmpty()) {
                write("password", "newer");
            }
            loaded.add(next);
        });
        poll(4);
        assertThat(loaded).extracting(Policy::users).hasSize(2).doesNotHaveDuplicates();
    }

    private void poll(int times) {
        IntStream.range(0, times).forEach(i -> reloader.poll());
    }

    private Path write(String name, String text) {
        try {
            return Files.writeString(folder.resolve(name), text);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
