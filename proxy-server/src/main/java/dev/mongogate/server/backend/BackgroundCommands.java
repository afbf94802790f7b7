package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import dev.mongogate.server.transport.CommandRunner;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** Runs the gate's own commands that no client waits for, such as killing a cursor, over a connection of their own. */
public interface BackgroundCommands {
    void run(ServerAddress member, Function<CommandRunner, CompletableFuture<?>> work);
}
