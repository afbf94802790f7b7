package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** Does work on a member that no client waits for, over a connection of its own. */
public interface Errands {
    void run(ServerAddress member, Function<Asker, CompletableFuture<?>> work);
}
