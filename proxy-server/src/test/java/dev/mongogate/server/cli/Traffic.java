package dev.mongogate.server.cli;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Builds an access log. Who is sending holds from one record to the next. */
final class Traffic {
    private final List<String> lines = new ArrayList<>();
    private Instant time = Instant.parse("2026-01-01T00:00:00Z");
    private String address = "10.0.0.1";
    private String appName = "";
    private List<Name> users = List.of();
    private boolean trusted;
    private BsonDocument extra = new BsonDocument();

    Traffic at(Instant next) {
        time = next;
        return this;
    }

    /** Without a login. */
    Traffic from(String nextAddress, String nextAppName) {
        address = nextAddress;
        appName = nextAppName;
        return as(List.of(), false);
    }

    Traffic trustedAs(String user) {
        return as(List.of(new Name(user, "trusted")), true);
    }

    Traffic as(List<Name> nextUsers, boolean byTrust) {
        users = nextUsers;
        trusted = byTrust;
        return this;
    }

    /** More fields, for the next record alone. */
    Traffic with(String fields) {
        extra.putAll(BsonDocument.parse("{" + fields + "}"));
        return this;
    }

    /** Each need is an action, a space and a resource. */
    void needs(String command, String... needs) {
        record(command, Arrays.stream(needs).map(Traffic::need).toList());
    }

    /** A listing that observe mode answered whole. */
    void lists(String command, String need) {
        extra.append("forWholeAnswer", Privilege.toBsonArray(Need.group(List.of(need(need)))));
        with("wouldBeNarrowed: true").needs(command, need);
    }

    void record(String command, List<Need> needs) {
        BsonArray privileges = Privilege.toBsonArray(Need.group(needs));
        BsonDocument record = new BsonDocument("atype", new BsonString("authCheck"))
                .append("ts", new BsonDateTime(time.toEpochMilli()))
                .append("remote", new BsonDocument("ip", new BsonString(address)))
                .append("users", Name.toBsonArray(users, "user"))
                .append("param", new BsonDocument("command", new BsonString(command)))
                .append("verdict", new BsonString(users.isEmpty() ? "would be denied" : "allowed"))
                .append("needed", privileges)
                .append("missing", users.isEmpty() ? privileges : new BsonArray())
                .append("appName", new BsonString(appName))
                .append("trusted", BsonBoolean.valueOf(trusted));
        record.putAll(extra);
        lines.add(record.toJson());
        extra = new BsonDocument();
        time = time.plusSeconds(1);
    }

    void shuffle(Random random) {
        Collections.shuffle(lines, random);
    }

    Path save(Path folder) throws IOException {
        return Files.write(folder.resolve("traffic.jsonl"), lines);
    }

    private static Need need(String text) {
        String[] parts = text.split(" ");
        return new Need(Action.named(parts[0]), Resource.parse(parts[1]));
    }
}
