package dev.mongogate.server.cli;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.listen.Origin;
import java.io.IOException;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "disconnect",
        description =
                "Closes a user's or an address's connections to one gate, and ends their cursors, transactions and operations. The login needs killop.",
        footer = "%nA driver connects again by itself. To keep a user out, lock it in the policy.")
final class DisconnectCommand extends GateCommand {
    @CommandLine.Option(names = "--user", paramLabel = "USER@DB")
    private @Nullable String user;

    @CommandLine.Option(
            names = "--db",
            paramLabel = "DB",
            description = "The user's database, if --user has its name alone.")
    private @Nullable String db;

    @CommandLine.Option(
            names = "--address",
            paramLabel = "ADDRESS",
            description = "An IP address, a CIDR range, or one connection as clients lists it.")
    private @Nullable String address;

    @Override
    public Integer call() throws IOException, InterruptedException {
        BsonDocument command = new BsonDocument("mongogateDisconnect", new BsonInt32(1));
        if (user != null && address == null) {
            command.putAll(name(user).toBson("user"));
        } else if (address != null && user == null && db == null) {
            try {
                Origin.from(address);
            } catch (CommandError e) {
                throw new UsageException("--address: " + e.getMessage());
            }
            command.put("address", new BsonString(address));
        } else {
            throw new UsageException("give either --user or --address");
        }
        int closed = ask(command).getNumber("n").intValue();
        out().println(
                        wantsJson()
                                ? new BsonDocument("n", new BsonInt32(closed)).toJson()
                                : "Closed " + closed + (closed == 1 ? " connection." : " connections."));
        return Main.YES;
    }

    private Name name(String given) {
        int at = given.lastIndexOf('@');
        Name name = db != null
                ? new Name(given, db)
                : new Name(given.substring(0, Math.max(at, 0)), given.substring(at + 1));
        if (name.name().isEmpty() || !Namespaces.isValidDatabase(name.db())) {
            throw new UsageException("--user: write it as USER@DB, such as ann@shop or 'ann@example.com@$external'");
        }
        return name;
    }
}
