package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.User;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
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
        for (User user : accounts.users()) {
            if (accounts.roles().rights(user.roles()).index().holds(action, need.resource())) {
                holders.put(user.name(), accounts.roles().chainTo(user.roles(), need));
            }
        }
        if (json) {
            BsonArray users = Documents.array(
                    holders.entrySet(),
                    holder ->
                            holder.getKey().toBson("user").append("via", Name.toBsonArray(holder.getValue(), "role")));
            out().println(new BsonDocument("action", new BsonString(actionName))
                    .append("resource", need.resource().toBson())
                    .append("users", users)
                    .toJson());
        } else if (holders.isEmpty()) {
            out().println("nobody holds " + need);
        } else {
            holders.forEach((user, chain) -> out().println(Words.printable(user + ": " + AccountSources.chain(chain))));
        }
        return holders.isEmpty() ? Main.NO : Main.YES;
    }
}
