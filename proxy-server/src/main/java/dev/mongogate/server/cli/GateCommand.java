package dev.mongogate.server.cli;

import com.mongodb.MongoCommandException;
import com.mongodb.MongoException;
import com.mongodb.MongoSecurityException;
import com.mongodb.ReadPreference;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.wire.Workers;
import java.io.IOException;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** A command that logs in to a running gate, and asks it one thing. */
abstract class GateCommand extends Subcommand {
    private static final String VARIABLE = "MONGOGATE_URI";

    @CommandLine.Parameters(
            index = "0",
            arity = "0..1",
            paramLabel = "URI",
            description =
                    "One gate, with a login. Default: " + VARIABLE + ", which keeps the password out of process lists.")
    private @Nullable String uri;

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    boolean wantsJson() {
        return json;
    }

    BsonDocument ask(BsonDocument command) throws IOException, InterruptedException {
        String text = uri != null ? uri : System.getenv(VARIABLE);
        if (text == null || text.isBlank()) {
            throw new UsageException(
                    "give the gate's URI, such as mongodb://boss:PASSWORD@127.0.0.1:27018, or set " + VARIABLE);
        }
        BackendUri gate;
        try {
            gate = BackendUri.parse(text.strip()).lookUpOptions();
        } catch (IllegalArgumentException e) {
            throw new UsageException("the gate's URI: " + e.getMessage());
        }
        try (Backend connection = new Backend(gate, Runnable::run, Workers.inline())) {
            connection.awaitDiscovery();
            if (connection.topology().reachable().isEmpty()) {
                throw new IOException("no gate answers at " + gate + ", or it cannot reach its backend");
            }
            return connection
                    .driver()
                    .getDatabase(Namespaces.ADMIN)
                    .runCommand(command, ReadPreference.primaryPreferred(), BsonDocument.class);
        } catch (MongoCommandException e) {
            throw new IOException(
                    e.getCode() == ErrorCode.COMMAND_NOT_FOUND.number()
                            ? gate + " is not a mongogate that has this command"
                            : Words.printable(e.getErrorMessage()),
                    e);
        } catch (MongoException e) {
            throw new IOException(
                    e instanceof MongoSecurityException ? gate + " refused the login" : gate + ": " + e.getMessage(),
                    e);
        }
    }
}
