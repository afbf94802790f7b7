package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A configuration server, two shards and a mongos. Closing it fails the test if one of them has died. */
final class ShardedCluster implements AutoCloseable {
    final Child router;
    private final List<ReplicaSet> sets = new ArrayList<>();

    ShardedCluster(Path parent, String... flags) {
        this(parent, Installed.MONGOD, flags);
    }

    ShardedCluster(Path parent, Path mongod, String... flags) {
        String binary = Installed.need(mongod.resolveSibling("mongos"));
        for (String name : List.of("config", "s0", "s1")) {
            String role = name.equals("config") ? "--configsvr" : "--shardsvr";
            sets.add(new ReplicaSet(
                    parent,
                    mongod,
                    name,
                    1,
                    Stream.concat(Stream.of(role, "--quiet"), Stream.of(flags)).toArray(String[]::new)));
        }
        router = new Child(parent, Child.freePort());
        router.start(Stream.concat(
                        Stream.of(
                                binary,
                                "--configdb",
                                "config/" + sets.get(0).hosts(),
                                "--bind_ip",
                                "127.0.0.1",
                                "--port",
                                String.valueOf(router.port),
                                "--nounixsocket"),
                        Stream.of(flags))
                .toList());
        try (Wire wire = new Wire(router.port)) {
            IntStream.range(0, 2)
                    .forEach(i -> wire.must(
                            "admin",
                            "{addShard: 's%d/%s'}".formatted(i, sets.get(i + 1).hosts())));
        }
    }

    String uri() {
        return "mongodb://" + router.address();
    }

    @Override
    public void close() {
        List<Child> all = Stream.concat(Stream.of(router), sets.stream().flatMap(set -> set.members.stream()))
                .toList();
        List<String> dead = all.stream()
                .filter(each -> !each.process().isAlive())
                .map(Child::output)
                .toList();
        all.forEach(Child::close);
        assertThat(dead).as("the output of the servers that died").isEmpty();
    }
}
