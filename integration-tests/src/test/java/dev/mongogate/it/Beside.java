package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.function.Function;

/** {@code mongod --auth}, and the gate in front of the same version without it. Each has boss@admin, a root. */
final class Beside {
    final Release release;
    final Side real;
    final Side gate;
    final Mongod backend;
    final Proxy proxy;

    /** One of the two, with a connection for its boss. */
    record Side(Scene scene, int port, Wire boss) {
        Wire connect() {
            return scene.keep(new Wire(port));
        }

        /** Creates a user of shop, and logs in. */
        Wire user(String name, String roles) {
            boss.must("shop", "{createUser: '" + name + "', pwd: 'pw', roles: [" + roles + "]}");
            return connect().loggedIn(name, "shop");
        }

        /** A user who holds just these privileges. */
        Wire holder(String name, String privileges) {
            boss.must("admin", "{createRole: '" + name + "', roles: [], privileges: [" + privileges + "]}");
            return user(name, "{role: '" + name + "', db: 'admin'}");
        }
    }

    private Beside(Scene scene, Mongod guarded, Mongod open, Object... gateFlags) {
        backend = open;
        release = open.release();
        proxy = scene.proxy(open.uri(), gateFlags);
        real = side(scene, guarded.port);
        gate = side(scene, proxy.port);
    }

    static Beside standalone(Scene scene, Object... gateFlags) {
        return new Beside(scene, scene.mongod("--auth", "--quiet"), scene.mongod("--quiet"), gateFlags);
    }

    static Beside replicaSets(Scene scene) throws IOException {
        Path key = Files.setPosixFilePermissions(
                scene.file("key", "membersonly"), PosixFilePermissions.fromString("rw-------"));
        return new Beside(
                scene,
                scene.keep(new ReplicaSet(scene.folder, "rs", 1, "--keyFile", key.toString()))
                        .primary(),
                scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary());
    }

    List<Side> sides() {
        return List.of(real, gate);
    }

    /** Does the same on each side, requires the same outcome, and returns it. */
    <T> T alike(Function<Side, T> steps) {
        T expected = steps.apply(real);
        assertThat(steps.apply(gate)).as("the gate beside MongoDB %s", release).isEqualTo(expected);
        return expected;
    }

    static Side side(Scene scene, int port) {
        Wire boss = scene.keep(new Wire(port));
        boss.must("admin", "{createUser: 'boss', pwd: 'pw', roles: ['root']}");
        return new Side(scene, port, boss.loggedIn("boss", "admin"));
    }
}
