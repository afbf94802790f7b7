package dev.mongogate.it;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Real members on loopback, with quick elections. */
final class ReplicaSet implements AutoCloseable {
    final List<Mongod> members = new ArrayList<>();
    private final String name;

    ReplicaSet(Path parent, String name, int size, String... flags) {
        this(parent, Installed.MONGOD, name, size, flags);
    }

    ReplicaSet(Path parent, Path binary, String name, int size, String... flags) {
        this.name = name;
        for (int i = 0; i < size; i++) {
            members.add(new Mongod(
                    parent,
                    binary,
                    Stream.concat(Stream.of("--replSet", name, "--oplogSize", "50"), Stream.of(flags))
                            .toArray(String[]::new)));
        }
        String hosts = IntStream.range(0, size)
                .mapToObj(i -> "{_id: %d, host: '%s', tags: {place: 'p%d'}}"
                        .formatted(i, members.get(i).address(), i))
                .collect(Collectors.joining(","));
        try (Wire first = new Wire(members.get(0).port)) {
            first.must(
                    "admin",
                    "{replSetInitiate: {_id: '%s', members: [%s], settings: {electionTimeoutMillis: 3000, heartbeatIntervalMillis: 500}}}"
                            .formatted(name, hosts));
        }
        Eventually.holds(
                "the set is up",
                () -> members.stream().allMatch(member -> is(member, "secondary") || is(member, "ismaster")));
        primary();
    }

    String hosts() {
        return members.stream().map(Child::address).collect(Collectors.joining(","));
    }

    String uri() {
        return "mongodb://" + hosts() + "/?replicaSet=" + name;
    }

    Mongod primary() {
        AtomicReference<Mongod> found = new AtomicReference<>();
        Eventually.holds("there is a primary", () -> {
            members.stream()
                    .filter(member -> member.process().isAlive() && is(member, "ismaster"))
                    .forEach(found::set);
            return found.get() != null;
        });
        return found.get();
    }

    @Override
    public void close() {
        members.forEach(Child::close);
    }

    static boolean is(Mongod member, String state) {
        try (Wire wire = new Wire(member.port)) {
            return wire.must("admin", "{isMaster: 1}").getBoolean(state).getValue();
        }
    }
}
