package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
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

    @Override
    public Integer call() throws IOException, InterruptedException {
        Accounts accounts = sources.read();
        Identity identity = identity(accounts);
        Decision decision = decide(identity, accounts);
        Decision.Refused refused = decision instanceof Decision.Refused each ? each : null;
        if (refused != null && !refused.isDenial()) {
            throw new UsageException(
                    "the command cannot be judged: " + refused.error().getMessage());
        }
        Map<Need, List<Name>> chains = new LinkedHashMap<>();
        decision.needed()
                .forEach(need -> chains.put(
                        need, accounts.roles().chainTo(identity.user().roles(), need)));
        if (json) {
            printJson(refused, chains);
        } else {
            out().println(refused == null ? "yes" : "no: " + refused.error().getMessage());
            chains.forEach((need, chain) -> out().println("  " + need
                    + (chain.isEmpty() ? ": missing" : ": granted by " + AccountSources.chain(chain))));
        }
        return refused == null ? Main.YES : Main.NO;
    }

    private void printJson(Decision.@Nullable Refused refused, Map<Need, List<Name>> chains) {
        BsonArray granted = new BsonArray();
        BsonArray missing = new BsonArray();
        chains.forEach((need, chain) -> {
            BsonDocument entry = new BsonDocument(
                            "action", new BsonString(need.action().toString()))
                    .append("resource", need.resource().toBson());
            (chain.isEmpty() ? missing : granted)
                    .add(chain.isEmpty() ? entry : entry.append("via", Name.toBsonArray(chain, "role")));
        });
        BsonDocument answer = new BsonDocument("allowed", BsonBoolean.valueOf(refused == null))
                .append("granted", granted)
                .append("missing", missing);
        out().println((refused == null
                        ? answer
                        : answer.append("reason", new BsonString(refused.error().getMessage())))
                .toJson());
    }

    private Identity identity(Accounts accounts) {
        int at = who.lastIndexOf('@');
        Identity identity = at < 0 ? null : accounts.identity(new Name(who.substring(0, at), who.substring(at + 1)));
        if (identity == null) {
            List<String> known = accounts.users().stream()
                    .map(user -> user.name().toString())
                    .toList();
            throw new UsageException(Words.unknown("user", who, known) + (at < 0 ? "; write it as USER@DB" : ""));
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
