package dev.mongogate.core;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.RoleGraph;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.bson.BsonDocument;

/** Short ways to make callers and judge commands. */
public final class Fixtures {
    private Fixtures() {}

    public static Name name(String text) {
        int at = text.lastIndexOf('@');
        return new Name(text.substring(0, at), text.substring(at + 1));
    }

    public static Caller caller(RoleGraph graph, List<Name> roles) {
        User user = new User(name("ann@shop"), new UUID(0, 1), Credentials.none(), roles, Restrictions.NONE, null);
        return Caller.of(new Identity(user, graph));
    }

    public static Caller withRole(String role) {
        return caller(new RoleGraph(Map.of()), List.of(name(role)));
    }

    public static Caller holding(List<Privilege> privileges) {
        Role role = new Role(name("probe@admin"), privileges, List.of(), Restrictions.NONE);
        return caller(new RoleGraph(Map.of(role.name(), role)), List.of(role.name()));
    }

    /** Reads "find insert on shop.orders; top on cluster". */
    public static List<Need> needs(String text) {
        List<Need> needs = new ArrayList<>();
        for (String part : text == null ? new String[0] : text.split("; ")) {
            String[] halves = part.split(" on ");
            for (String action : halves[0].split(" ")) {
                needs.add(new Need(requireNonNull(Action.named(action), action), Resource.parse(halves[1])));
            }
        }
        return needs;
    }

    public static Decision decide(Caller caller, String db, String json) {
        return decide(caller, db, BsonDocument.parse(json));
    }

    public static Decision decide(Caller caller, String db, BsonDocument command) {
        return Authorizer.decide(Command.of(db, command), caller, CommandTable.BUILT_IN, Facts.Offline.NONE);
    }

    public static Decision decide(Caller caller, Deployment deployment, String db, String json) {
        return Authorizer.decide(
                Command.of(db, BsonDocument.parse(json)), caller, CommandTable.BUILT_IN, new Facts.Offline(deployment));
    }

    public static boolean isDenied(Decision decision) {
        return decision instanceof Decision.Refused refused && refused.isDenial();
    }

    public static String recording(String file) {
        try (InputStream in = Fixtures.class.getResourceAsStream("/recorded/" + file)) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static List<BsonDocument> recordedLines(String file) {
        return recording(file).lines().map(BsonDocument::parse).toList();
    }

    public static Policy policy(String text) {
        return PolicyReader.parse(Path.of("policy.yaml"), text, Map.of("ANN_PASSWORD", "from-env"));
    }
}
