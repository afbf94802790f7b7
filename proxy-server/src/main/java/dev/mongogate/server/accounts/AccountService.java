package dev.mongogate.server.accounts;

import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.accounts.AccountStore;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.Restore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.AccountVerb;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.embedded.StoreQueries;
import dev.mongogate.server.loop.FairExecutor;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the current snapshot of accounts. One thread of its own reads the store and makes the changes, for users in turn. A
 * revocation needs that thread, so clients' queries, and reads of their collections, are done elsewhere.
 */
public final class AccountService implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(AccountService.class);
    private static final int MAX_ATTEMPTS = 20;
    private static final int MAX_DIRECT_ATTEMPTS = 4;
    private static final long POLL_MILLIS = 700;

    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("accounts", true));
    private final FairExecutor turns = new FairExecutor(thread);
    private final ExecutorService dumpThread =
            Executors.newSingleThreadExecutor(new DefaultThreadFactory("dumps", true));
    private final FairExecutor dumpTurns = new FairExecutor(dumpThread);
    private final StoreQueries queries = new StoreQueries(StoreQueries.RUN_LIMIT);
    private final AtomicReference<@Nullable CompletableFuture<?>> nextReload = new AtomicReference<>();
    private final AccountStore store;
    private final AccountCommands.Environment environment;
    private final AtomicLong version = new AtomicLong();
    private volatile Accounts current;
    private volatile @Nullable String problem;
    private volatile Runnable listener = () -> {};

    public record Transition(Accounts before, Accounts after) {}

    private interface StoreWork<T> {
        T run() throws IOException;
    }

    /** Reads the store once, and from then on follows what others write to it. */
    public AccountService(Policy policy, AccountStore store, AccountCommands.Environment environment) {
        this.store = store;
        this.environment = environment;
        this.current = Accounts.of(policy, StoredAccounts.UNKNOWN);
    }

    public void start() {
        poll();
        thread.scheduleWithFixedDelay(this::poll, POLL_MILLIS, POLL_MILLIS, TimeUnit.MILLISECONDS);
    }

    public Accounts current() {
        return current;
    }

    /** Grows after each new snapshot is in place. */
    public long version() {
        return version.get();
    }

    /** Why the store cannot be read, or null. */
    public @Nullable String problem() {
        return problem;
    }

    /** The listener runs after each new snapshot is in force, on the thread that made it. */
    public void onChange(Runnable changed) {
        listener = changed;
    }

    /** Returns the snapshot before it, and the one with it. */
    public Transition setPolicy(Policy policy) {
        return publish(accounts -> accounts.with(policy, accounts.stored()));
    }

    public void setBuiltInRoles(BuiltinRoles roles) {
        publish(accounts -> accounts.with(roles));
    }

    public void setLockedAccounts(Map<Name, String> locked) {
        publish(accounts -> accounts.withLockedAccounts(locked));
    }

    /** Whether the accounts are kept apart from the backend. */
    public boolean isLocal() {
        return store instanceof LocalStore;
    }

    public StoreQueries queries() {
        return queries;
    }

    /** The thread that changes accounts, as a user of its own would get it. */
    public Executor threadFor(Object user) {
        return turns.forUser(user);
    }

    /** Reads the store now. All who ask before the reading has begun share it. */
    public CompletableFuture<?> reload() {
        CompletableFuture<Boolean> read = new CompletableFuture<>();
        CompletableFuture<?> shared = nextReload.compareAndExchange(null, read);
        if (shared != null) {
            return shared;
        }
        threadFor(this).execute(() -> {
            nextReload.set(null);
            poll();
            read.complete(true);
        });
        return read;
    }

    /**
     * Works out a change to the local store from what it holds, and makes it. The edit runs elsewhere and may be slow. If an
     * account that it writes has changed meanwhile, it is done again, a few times.
     */
    public CompletableFuture<BsonDocument> change(
            Object user, Function<StoredAccounts, CompletableFuture<AccountCommands.Outcome>> edit) {
        return change(user, edit, MAX_DIRECT_ATTEMPTS);
    }

    private CompletableFuture<BsonDocument> change(
            Object user, Function<StoredAccounts, CompletableFuture<AccountCommands.Outcome>> edit, int attemptsLeft) {
        if (attemptsLeft == 0) {
            throw ErrorCode.OPERATION_FAILED.error("others keep changing the same accounts");
        }
        String what = "a direct write";
        return attemptOn(threadFor(user), what, store::load)
                .thenCompose(seen -> edit.apply(seen)
                        .thenCompose(outcome -> attemptOn(threadFor(user), what, () -> commit(seen, outcome.change()))
                                .thenCompose(done -> done
                                        ? CompletableFuture.completedFuture(outcome.reply())
                                        : change(user, edit, attemptsLeft - 1))));
    }

    /** Runs an allowed account command. Its change is durable, and in force, before the future completes. */
    public CompletableFuture<BsonDocument> run(
            AccountRequest request, Caller caller, List<Need> needed, ConnectionAudit audit) {
        Object user = caller.users();
        if (request.verb() == AccountVerb.USERS_INFO || request.verb() == AccountVerb.ROLES_INFO) {
            return describe(request, caller, needed);
        }
        CompletableFuture<AccountCommands.Environment> dumps = request.verb() == AccountVerb.MERGE_AUTHZ_COLLECTIONS
                ? attemptOn(dumpTurns.forUser(user), request.command(), () -> Restore.readDumps(request, environment))
                : CompletableFuture.completedFuture(environment);
        return dumps.thenCompose(read ->
                attemptOn(threadFor(user), request.command(), () -> attempt(request, caller, needed, read, audit)));
    }

    private CompletableFuture<BsonDocument> describe(AccountRequest request, Caller caller, List<Need> needed) {
        Object user = caller.users();
        CompletableFuture<?> fresh = isLocal() || problem != null ? CompletableFuture.completedFuture(true) : reload();
        CompletableFuture<BsonDocument> whole =
                fresh.thenCompose(read -> attemptOn(queries.threadFor(user), request.command(), () -> {
                    requireStillFirst(request, caller, needed);
                    return AccountCommands.run(request, caller, current, environment)
                            .reply();
                }));
        if (!(request.arguments().get("filter") instanceof BsonDocument filter)) {
            return whole;
        }
        return whole.thenCompose(reply -> queries.filter(
                        user,
                        reply.getArray("users").stream()
                                .map(BsonValue::asDocument)
                                .toList(),
                        filter))
                .thenApply(users -> new BsonDocument("users", new BsonArray(users)));
    }

    /** A removal stands whatever its account has become. */
    private boolean commit(StoredAccounts seen, @Nullable Change change) throws IOException {
        if (change == null || change.size() == 0) {
            return true;
        }
        StoredAccounts now = store.load();
        boolean undisturbed = change.users().stream()
                        .map(User::name)
                        .allMatch(name -> Objects.equals(
                                seen.users().get(name), now.users().get(name)))
                && change.roles().stream()
                        .map(Role::name)
                        .allMatch(name -> Objects.equals(
                                seen.roles().get(name), now.roles().get(name)));
        if (undisturbed) {
            store.apply(change);
            load();
        }
        return undisturbed;
    }

    private static <T> CompletableFuture<T> attemptOn(Executor executor, String what, StoreWork<T> work) {
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return work.run();
                    } catch (IOException e) {
                        LOG.error("{} failed in the account store: {}", what, InputException.reason(e));
                        throw ErrorCode.OPERATION_FAILED.error("the account store failed: " + InputException.reason(e));
                    }
                },
                executor);
    }

    @Override
    public void close() throws IOException, InterruptedException {
        dumpThread.shutdownNow();
        thread.shutdown();
        thread.awaitTermination(5, TimeUnit.SECONDS);
        queries.close();
        store.close();
    }

    private BsonDocument attempt(
            AccountRequest request,
            Caller caller,
            List<Need> needed,
            AccountCommands.Environment dumps,
            ConnectionAudit audit)
            throws IOException {
        for (int i = 0; i < MAX_ATTEMPTS; i++) {
            load();
            requireStillFirst(request, caller, needed);
            AccountCommands.Outcome outcome = AccountCommands.run(request, caller, current, dumps);
            Change change = outcome.change();
            if (change == null) {
                return outcome.reply();
            }
            if (store.apply(change)) {
                AccountEvents.record(audit, request, change);
                publish(accounts ->
                        accounts.with(accounts.policy(), accounts.stored().with(change)));
                return outcome.reply();
            }
        }
        throw new IOException("others keep changing the same accounts");
    }

    /** Two clients may both have been judged under the localhost exception. Only one is the first. */
    private void requireStillFirst(AccountRequest request, Caller caller, List<Need> needed) {
        Caller without = new Caller(caller.identities(), false);
        boolean reliedOnIt = caller.localhostException()
                && (!caller.isLoggedIn()
                        || !needed.stream().allMatch(need -> without.holds(need.action(), need.resource())));
        if (reliedOnIt && !current.awaitsFirstUser()) {
            throw Authorizer.unauthorized(request.db(), request.command(), "it requires authentication");
        }
    }

    private void poll() {
        try {
            load();
        } catch (Throwable e) {
            // Whatever escaped would end the polling for good.
            String reason = e instanceof IOException ? e.getMessage() : e.toString();
            if (problem == null) {
                LOG.warn("Cannot read the accounts: {}. The last ones stay in force.", reason);
            }
            problem = "the accounts cannot be read, and the last ones stay in force: " + reason;
        }
    }

    @SuppressWarnings("ReferenceEquality")
    private void load() throws IOException {
        StoredAccounts stored = store.load();
        if (stored != current.stored()) {
            publish(accounts -> accounts.with(accounts.policy(), stored));
        }
        if (problem != null) {
            problem = null;
            LOG.info("The accounts can be read again.");
        }
    }

    private Transition publish(UnaryOperator<Accounts> change) {
        Transition made;
        synchronized (this) {
            made = new Transition(current, change.apply(current));
            current = made.after;
            version.incrementAndGet();
        }
        listener.run();
        return made;
    }
}
