package dev.mongogate.server.answer;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/** Answers what asks about the last write, where that write's connection has gone back to the pool. */
final class LastWrite {
    private static final List<String> CONCERNS = List.of("w", "j", "fsync", "wtimeout");

    private LastWrite() {}

    static CompletableFuture<Reply> answer(JudgedCommand judged, Members members) {
        ServerAddress member = members.lastMember();
        BsonDocument asked = judged.command().toDocument();
        boolean wantsResult = judged.spec().answer() == Answer.LAST_ERROR;
        // What only resets the result does not need it.
        return CompletableFuture.completedFuture(members)
                .thenCompose(Members::savedWriteResult)
                .exceptionallyCompose(lost -> wantsResult
                        ? CompletableFuture.failedFuture(lost)
                        : CompletableFuture.<@Nullable BsonDocument>completedFuture(null))
                .thenCompose(saved -> {
                    if (saved == null || member == null || !wantsResult) {
                        return CompletableFuture.completedFuture(Reply.FORWARD);
                    }
                    return saved.isString("err")
                            ? CompletableFuture.completedFuture(Reply.of(saved.clone()))
                            : awaitConcern(asked, saved, members, member);
                });
    }

    /** Any connection can wait for a write that is named by its place in the oplog. */
    private static CompletableFuture<Reply> awaitConcern(
            BsonDocument asked, BsonDocument saved, Members members, ServerAddress member) {
        BsonDocument wait = new BsonDocument("getLastError", new BsonInt32(1));
        CONCERNS.stream().filter(asked::containsKey).forEach(key -> wait.put(key, asked.get(key)));
        Optional.ofNullable(saved.get("lastOp")).ifPresent(place -> wait.put("wOpTime", place));
        Optional.ofNullable(saved.get("electionId")).ifPresent(term -> wait.put("wElectionId", term));
        return members.ask(Route.to(member), Namespaces.ADMIN, wait).thenApply(outcome -> {
            BsonDocument result = saved.clone();
            outcome.keySet().removeAll(List.of("n", "lastOp"));
            result.putAll(outcome);
            return Reply.of(result);
        });
    }
}
