package dev.mongogate.server.embedded;

import dev.mongogate.server.loop.FairExecutor;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.bson.BsonArray;
import org.bson.BsonDocument;

/**
 * Runs clients' queries on documents that the gate holds, each within a bound and away from logins and account commands.
 * What is sure to be quick runs on a thread here. All else goes to a {@link QueryProcess}, one for reads and one for writes,
 * since any user can read and a write may be a revocation.
 */
public final class StoreQueries implements AutoCloseable {
    public static final Duration RUN_LIMIT = Duration.ofSeconds(5);

    private final ExecutorService thread = Executors.newSingleThreadExecutor(new DefaultThreadFactory("queries", true));
    private final FairExecutor turns = new FairExecutor(thread);
    private final QueryProcess reads;
    private final QueryProcess writes;

    /** The documents are as the engine gives them back, so that an untouched one is the same before and after. */
    public record Written(List<BsonDocument> replies, List<BsonDocument> before, List<BsonDocument> after) {}

    public StoreQueries(Duration runLimit) {
        reads = new QueryProcess("queries-slow", runLimit);
        writes = new QueryProcess("queries-writing", runLimit);
    }

    /** For a user's other work whose cost is known to be small. */
    public Executor threadFor(Object user) {
        return turns.forUser(user);
    }

    /** The documents that match, in their order. */
    public CompletableFuture<List<BsonDocument>> filter(
            Object user, List<BsonDocument> documents, BsonDocument filter) {
        if (filter.isEmpty() || documents.isEmpty()) {
            return CompletableFuture.completedFuture(documents);
        }
        return inTurn(
                        user,
                        () -> evaluate(
                                user,
                                ScratchJob.filter(documents, filter),
                                new BsonDocument("filter", filter),
                                documents))
                .thenApply(result -> {
                    BsonArray matches = result.getArray("matches");
                    return IntStream.range(0, documents.size())
                            .filter(i -> matches.get(i).asBoolean().getValue())
                            .mapToObj(documents::get)
                            .toList();
                });
    }

    /** The command's reply. A cursor comes whole, in its first batch. */
    public CompletableFuture<BsonDocument> read(
            Object user, Supplier<List<BsonDocument>> documents, BsonDocument command) {
        return inTurn(user, () -> {
            List<BsonDocument> all = documents.get();
            return evaluate(user, ScratchJob.read(all, command), ScratchCollection.arguments(command), all);
        });
    }

    /** Runs the commands in order, on a copy of the documents. */
    public CompletableFuture<Written> write(
            Object user, Supplier<List<BsonDocument>> documents, List<BsonDocument> commands) {
        return writes.submit(user, () -> ScratchJob.write(documents.get(), commands))
                .thenApply(result -> new Written(
                        ScratchJob.documents(result, "replies"),
                        ScratchJob.documents(result, "before"),
                        ScratchJob.documents(result, "after")));
    }

    @Override
    public void close() {
        thread.shutdownNow();
        reads.close();
        writes.close();
    }

    private CompletableFuture<BsonDocument> inTurn(Object user, Supplier<CompletableFuture<BsonDocument>> work) {
        return CompletableFuture.supplyAsync(work, threadFor(user)).thenCompose(result -> result);
    }

    private CompletableFuture<BsonDocument> evaluate(
            Object user, BsonDocument job, BsonDocument arguments, List<BsonDocument> documents) {
        return QueryCost.isBounded(arguments, documents)
                ? CompletableFuture.completedFuture(ScratchJob.run(job))
                : reads.submit(user, () -> job);
    }
}
