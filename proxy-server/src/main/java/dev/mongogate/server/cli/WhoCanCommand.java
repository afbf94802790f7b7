package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "who-can",
        description =
                "Lists the users and groups that hold an action on a resource, and through which roles. Exits 1 if nobody does.")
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

    private record Holder(Name name, List<Name> chain, String conditions) {
        BsonDocument addTo(BsonDocument entry) {
            entry.append("via", Name.toBsonArray(chain, "role"));
            return conditions.isEmpty() ? entry : entry.append("conditions", new BsonString(conditions));
        }

        String line(String who) {
            return Words.printable(
                    who + ": " + AccountSources.chain(chain) + (conditions.isEmpty() ? "" : ", " + conditions));
        }
    }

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
        List<Holder> users =
                holders(accounts.users().stream().map(user -> accounts.identity(user.name())), accounts, need);
        List<Holder> groups = holders(
                accounts.roles().custom().keySet().stream()
                        .filter(accounts.policy().identity()::isGroup)
                        .sorted()
                        .map(role -> accounts.identity(Person.inGroups(role.name(), List.of(role.name())))),
                accounts,
                need);
        if (json) {
            BsonDocument answer = new BsonDocument("action", new BsonString(actionName))
                    .append("resource", need.resource().toBson())
                    .append("users", Documents.array(users, user -> user.addTo(user.name.toBson("user"))));
            if (!accounts.policy().identity().isEmpty()) {
                answer.append(
                        "groups",
                        Documents.array(
                                groups,
                                group -> group.addTo(new BsonDocument("group", new BsonString(group.name.name())))));
            }
            out().println(answer.toJson());
        } else if (users.isEmpty() && groups.isEmpty()) {
            out().println("nobody holds " + need);
        } else {
            users.forEach(user -> out().println(user.line(user.name.toString())));
            groups.forEach(group -> out().println(group.line("members of " + group.name.name())));
        }
        return users.isEmpty() && groups.isEmpty() ? Main.NO : Main.YES;
    }

    private static List<Holder> holders(Stream<@Nullable Identity> candidates, Accounts accounts, Need need) {
        return candidates
                .filter(Objects::nonNull)
                .filter(identity -> Caller.of(identity).holdsInPart(need.action(), need.resource()))
                .map(identity -> {
                    List<Name> chain = accounts.roles().chainTo(identity.heldRoles(), need);
                    return new Holder(identity.user().name(), chain, conditions(identity, need, chain));
                })
                .toList();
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
                                .map(sight ->
                                        identity.person() == null ? sight.toString() : "held to some rows or fields"),
                        end)
                .collect(Collectors.joining(", "));
    }
}
