package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.List;
import org.bson.BSONException;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "can-i",
        description = "Says whether a user may run a command, and through which roles. Exits 0 for yes, 1 for no.")
final class CanICommand extends Subcommand {
    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @CommandLine.Mixin
    private PersonOptions signOn = new PersonOptions();

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    @CommandLine.Parameters(index = "0", paramLabel = "USER@DB")
    private String who = "";

    @CommandLine.Parameters(index = "1", paramLabel = "DB", description = "The database that the command runs on.")
    private String db = "";

    @CommandLine.Parameters(
            index = "2",
            paramLabel = "COMMAND",
            description = "As JSON, for example '{\"find\": \"orders\"}'.")
    private String text = "";

    private record Line(
            Need need,
            List<Name> chain,
            @Nullable String obstacle,
            @Nullable AccessScope scope) {
        @Override
        public String toString() {
            if (obstacle != null || chain.isEmpty()) {
                return need + ": " + (obstacle != null ? obstacle : "missing");
            }
            return need + ": granted by " + AccountSources.chain(chain) + (scope == null ? "" : ", " + scope);
        }
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        Accounts accounts = sources.read();
        String lapse = signOn.hasGroups() ? null : accounts.lapse(name());
        if (lapse != null) {
            out().println(
                            json
                                    ? new BsonDocument("allowed", BsonBoolean.FALSE)
                                            .append("granted", new BsonArray())
                                            .append("missing", new BsonArray())
                                            .append("reason", new BsonString(lapse))
                                            .toJson()
                                    : "no: " + lapse);
            return Main.NO;
        }
        Identity identity = identity(accounts);
        Decision decision = decide(identity, accounts);
        Decision.Refused refused = decision instanceof Decision.Refused each ? each : null;
        if (refused != null && !refused.isDenial()) {
            throw new UsageException(
                    "the command cannot be judged: " + refused.error().getMessage());
        }
        Caller caller = Caller.of(identity);
        Restriction restriction =
                decision instanceof Decision.Allowed allowed ? allowed.restriction() : Restriction.NONE;
        BsonDocument sent = refused == null ? asSent(decision, caller) : null;
        List<Line> lines = decision.needed().stream()
                .map(need -> new Line(
                        need,
                        accounts.roles().chainTo(identity.heldRoles(), need),
                        caller.obstacle(need.action(), need.resource()),
                        restriction.scopes().get(need)))
                .toList();
        if (json) {
            printJson(refused, lines, sent);
        } else {
            out().println(refused == null ? "yes" : "no: " + refused.error().getMessage());
            lines.forEach(line -> out().println("  " + line));
            if (sent != null) {
                out().println("sent as " + sent.toJson());
            }
        }
        return refused == null ? Main.YES : Main.NO;
    }

    /** Null if the policy changes nothing in it. */
    private @Nullable BsonDocument asSent(Decision decision, Caller caller) {
        Command command = Command.of(db, BsonDocument.parse(text));
        BsonDocument sent = JudgedCommand.of(command, decision, caller, sources.deployment(), Enforcement.ON)
                .asSent();
        return sent.equals(command.toDocument()) ? null : sent;
    }

    private void printJson(Decision.@Nullable Refused refused, List<Line> lines, @Nullable BsonDocument sent) {
        BsonDocument answer = new BsonDocument("allowed", BsonBoolean.valueOf(refused == null))
                .append("granted", new BsonArray())
                .append("missing", new BsonArray());
        for (Line line : lines) {
            BsonDocument entry = new BsonDocument(
                            "action", new BsonString(line.need.action().toString()))
                    .append("resource", line.need.resource().toBson());
            if (line.obstacle != null) {
                answer.putIfAbsent("denied", new BsonArray());
                answer.getArray("denied").add(entry.append("rule", new BsonString(line.obstacle)));
            } else if (line.chain.isEmpty()) {
                answer.getArray("missing").add(entry);
            } else {
                answer.getArray("granted").add(entry.append("via", Name.toBsonArray(line.chain, "role")));
            }
        }
        if (refused != null) {
            answer.append("reason", new BsonString(refused.error().getMessage()));
        }
        out().println((sent == null ? answer : answer.append("sentAs", sent)).toJson());
    }

    private Name name() {
        int at = who.lastIndexOf('@');
        // No database has a dot in its name, and a person's name is often a mail address.
        if (signOn.isGiven() && (at < 0 || who.indexOf('.', at) >= 0)) {
            return new Name(who, Namespaces.EXTERNAL);
        }
        return at < 0 ? new Name(who, "") : new Name(who.substring(0, at), who.substring(at + 1));
    }

    private Identity identity(Accounts accounts) {
        IdentityProviders providers = accounts.policy().identity();
        Identity identity = signOn.isGiven() || providers.goesByGroups(name())
                ? accounts.identity(signOn.person(name(), providers))
                : accounts.identity(name());
        if (identity == null) {
            List<String> known = accounts.users().stream()
                    .map(user -> user.name().toString())
                    .toList();
            throw new UsageException(Words.unknown("user", who, known)
                    + (!who.contains("@") ? "; write it as USER@DB" : "")
                    + (providers.isEmpty() ? "" : "; for someone who signs on, give --group"));
        }
        return identity;
    }

    private Decision decide(Identity identity, Accounts accounts) {
        try {
            return Authorizer.decide(
                    Command.of(db, BsonDocument.parse(text)),
                    Caller.of(identity),
                    accounts.policy().commands(),
                    new Facts.Offline(sources.deployment()));
        } catch (CommandError e) {
            throw new UsageException("the command cannot be judged: " + e.getMessage());
        } catch (org.bson.json.JsonParseException | BSONException | IllegalArgumentException e) {
            throw new UsageException("the command is not a JSON document: " + e.getMessage());
        }
    }
}
