package dev.mongogate.server.clients;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.backend.BackgroundCommands;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.OwnCommands;
import io.netty.channel.ChannelId;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;

/** Ends the cursors, transactions and operations that some clients have on the backend. Work through other gates goes on. */
public final class BackendWork {
    private static final int MAX_KEPT = 100_000;
    private static final int SESSIONS_IN_A_COMMAND = 1000;

    /** Far beyond a server's own limit, which is a minute by default. */
    private static final Duration LONGEST_TRANSACTION = Duration.ofHours(1);

    private static final Duration LONGEST_WRITE = Duration.ofDays(1);

    /** A member that is down must not hold up the answer. It has then ended its work itself. */
    private static final long PATIENCE_SECONDS = 5;

    private final Cursors cursors;
    private final SessionIds sessions;
    private final BackgroundCommands background;

    /** A transaction outlives its connection, so it is kept here and not there. */
    private final Cache<Session, SentCommand> transactions = Caffeine.newBuilder()
            .maximumSize(MAX_KEPT)
            .expireAfterWrite(LONGEST_TRANSACTION)
            .executor(Runnable::run)
            .build();

    private record Session(List<UUID> owners, UUID id) {}

    /** A server goes on with a write whose client has left or wants no reply, and nothing tells when that has ended. */
    private final Cache<ChannelId, SentCommand> unwatched = Caffeine.newBuilder()
            .maximumSize(MAX_KEPT)
            .expireAfterWrite(LONGEST_WRITE)
            .executor(Runnable::run)
            .build();

    public BackendWork(Cursors cursors, SessionIds sessions, BackgroundCommands background) {
        this.cursors = cursors;
        this.sessions = sessions;
        this.background = background;
    }

    public void noteSent(JudgedCommand judged, SentCommand sent) {
        // The pool has waited for that write before it lent the connection on.
        SentCommand earlier = unwatched.getIfPresent(sent.connection());
        if (earlier != null && !earlier.origin().remote().equals(sent.origin().remote())) {
            unwatched.invalidate(sent.connection());
        }

        UUID id = sent.session();
        if (id != null && judged.command().transaction().starts()) {
            transactions.put(new Session(judged.caller().userIds(), id), sent);
        } else if (id != null && judged.spec().transactions() == Transactions.ENDS) {
            transactions.invalidate(new Session(judged.caller().userIds(), id));
        }
    }

    public void noteUnwatched(SentCommand sent) {
        unwatched.put(sent.connection(), sent);
    }

    /** @param awaited what the chosen clients' connections were waiting for as they were closed */
    CompletableFuture<?> end(Predicate<Origin> chosen, List<SentCommand> awaited) {
        Set<SentCommand> all = new LinkedHashSet<>(awaited);
        unwatched.asMap().values().removeIf(each -> chosen.test(each.origin()) && all.add(each));
        List<SentCommand> running = List.copyOf(all);
        List<SentCommand> inSessions = new ArrayList<>(running);
        transactions.asMap().values().removeIf(open -> chosen.test(open.origin()) && inSessions.add(open));
        List<CursorTable.Cursor> open = cursors.from(chosen);
        open.forEach(cursor -> cursors.forget(cursor.id()));
        Set<ServerAddress> members = new HashSet<>();
        inSessions.forEach(each -> members.add(each.member()));
        open.forEach(each -> members.add(each.member()));

        List<CompletableFuture<?>> ends = new ArrayList<>();
        for (ServerAddress address : members) {
            CompletableFuture<Boolean> done = new CompletableFuture<>();
            ends.add(done.completeOnTimeout(false, PATIENCE_SECONDS, TimeUnit.SECONDS));
            background.run(
                    address,
                    member -> killOperations(member, on(address, running), true)
                            .thenCompose(killed -> killOperations(member, on(address, running), false))
                            .thenCompose(killed -> killSessions(member, on(address, inSessions)))
                            .thenCompose(killed -> Cursors.killOn(
                                    member,
                                    open.stream()
                                            .filter(each -> each.member().equals(address))
                                            .toList()))
                            .whenComplete((killed, failure) -> done.complete(true)));
        }
        return CompletableFuture.allOf(ends.toArray(CompletableFuture<?>[]::new));
    }

    private static List<SentCommand> on(ServerAddress member, List<SentCommand> commands) {
        return commands.stream().filter(each -> each.member().equals(member)).toList();
    }

    /** A mongos lists either its own operations or its shards', and a shard goes on when the mongos has given up. */
    private CompletableFuture<?> killOperations(CommandRunner member, List<SentCommand> running, boolean local) {
        if (running.isEmpty()) {
            return CompletableFuture.completedFuture(true);
        }
        BsonDocument listing = OwnCommands.onAnyMember(OwnCommands.aggregation(List.of(
                BsonDocument.parse(
                        "{$currentOp: {allUsers: " + !sessions.sharedAccount() + ", localOps: " + local + "}}"),
                new BsonDocument("$match", new BsonDocument("$or", Documents.array(running, SentCommand::operation))),
                BsonDocument.parse("{$match: {opid: {$exists: true}}}"),
                BsonDocument.parse("{$project: {opid: 1}}"))));
        return member.askAll(Namespaces.ADMIN, listing)
                .exceptionally(refused -> List.of())
                .thenCompose(found -> inTurn(
                        member,
                        found.stream()
                                .map(each ->
                                        new BsonDocument("killOp", new BsonInt32(1)).append("op", each.get("opid")))));
    }

    /** This reaches a mongos's shards too, and aborts a transaction. */
    private CompletableFuture<?> killSessions(CommandRunner member, List<SentCommand> commands) {
        List<BsonDocument> ids = commands.stream()
                .flatMap(each -> Stream.ofNullable(each.session())
                        .map(id -> sessions.owned(new BsonDocument("id", new BsonBinary(id)), each.caller())))
                .distinct()
                .toList();
        return inTurn(
                member,
                IntStream.iterate(0, from -> from < ids.size(), from -> from + SESSIONS_IN_A_COMMAND)
                        .mapToObj(from -> new BsonDocument(
                                "killSessions",
                                new BsonArray(ids.subList(from, Math.min(ids.size(), from + SESSIONS_IN_A_COMMAND))))));
    }

    private static CompletableFuture<?> inTurn(CommandRunner member, Stream<BsonDocument> commands) {
        CompletableFuture<?> done = CompletableFuture.completedFuture(true);
        for (BsonDocument command : commands.toList()) {
            done = done.thenCompose(previous -> member.ask(Namespaces.ADMIN, command));
        }
        return done;
    }
}
