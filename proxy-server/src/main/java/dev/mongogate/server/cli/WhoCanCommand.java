package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.Sight;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import picocli.CommandLine;

@CommandLine.Command(
        name = "who-can",
        description =
                "Lists the users who hold an action on a resource, and through which roles. Exits 1 if nobody does.")
final class WhoCanCommand extends Subcommand {
    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    @CommandLine.Parameters(index = "0", paramLabel = "ACTION")
    private String actionName = "";

    @CommandLine.Parameters(
            index = "1",
            paramLabel = "DB.COLLECTION",
            description = "A collection, a database, or the word cluster.")
    private String target = "";

    @Override
    public Integer call() throws IOException, InterruptedException {
        Action action = Action.named(actionName);
        if (action == null) {
            throw new UsageException(Words.unknown("action", actionName, Action.names()));
        }
        Need need = new Need(action, Resource.parse(target));
        if (target.isEmpty()
                || (!need.resource().db().isEmpty()
                        && !Namespaces.isValidDatabase(need.resource().db()))) {
            throw new UsageException(Words.quote(target) + " is not a collection, a database or the word cluster");
        }
        Accounts accounts = sources.read();
        Map<Name, List<Name>> holders = new LinkedHashMap<>();
        Map<Name, String> conditions = new HashMap<>();
        for (User user : accounts.users()) {
            Identity identity = accounts.identity(user.name());
            if (identity != null && Caller.of(identity).holdsInPart(action, need.resource())) {
                List<Name> chain = accounts.roles().chainTo(identity.heldRoles(), need);
                holders.put(user.name(), chain);
                conditions.put(user.name(), conditions(identity, need, chain));
            }
        }
        if (json) {
            BsonArray users = Documents.array(holders.entrySet(), holder -> {
                BsonDocument entry =
                        holder.getKey().toBson("user").append("via", Name.toBsonArray(holder.getValue(), "role"));
                String only = conditions.getOrDefault(holder.getKey(), "");
                return only.isEmpty() ? entry : entry.append("conditions", new BsonString(only));
            });
            out().println(new BsonDocument("action", new BsonString(actionName))
                    .append("resource", need.resource().toBson())
                    .append("users", users)
                    .toJson());
        } else if (holders.isEmpty()) {
            out().println("nobody holds " + need);
        } else {
            holders.forEach((user, chain) -> {
                String only = conditions.getOrDefault(user, "");
                out().println(Words.printable(
                        user + ": " + AccountSources.chain(chain) + (only.isEmpty() ? "" : ", " + only)));
            });
        }
        return holders.isEmpty() ? Main.NO : Main.YES;
    }

    /** The rows, hidden fields and end of a grant, in words. */
    private static String conditions(Identity identity, Need need, List<Name> chain) {
        Expiry expiry = identity.user().expiry();
        Stream<String> end = Stream.concat(
                        Stream.ofNullable(expiry.ofUser()),
                        chain.stream().limit(1).map(expiry.ofRoles()::get).filter(Objects::nonNull))
                .sorted()
                .limit(1)
                .map(instant -> "until " + instant);
        return Stream.concat(
                        Stream.ofNullable(Caller.of(identity).restriction(need.action(), need.resource()))
                                .map(Sight::toString),
                        end)
                .collect(Collectors.joining(", "));
    }
}
