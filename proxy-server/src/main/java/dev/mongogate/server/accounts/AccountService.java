package dev.mongogate.server.accounts;

import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.accounts.AccountStore;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.AccountVerb;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.ConnectionAudit;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the current snapshot of accounts. One thread of its own reads the store and runs the account commands. */
public final class AccountService implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(AccountService.class);
    private static final int MAX_ATTEMPTS = 20;
    private static final long POLL_MILLIS = 700;

    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("accounts", true));
    private final AccountStore store;
    private final AccountCommands.Environment environment;
    private final AtomicLong version = new AtomicLong();
    private volatile Accounts current;
    private volatile @Nullable String problem;

    private interface StoreWork {
        BsonDocument run() throws IOException;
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

    public void setPolicy(Policy policy) {
        publish(accounts -> accounts.with(policy, accounts.stored()));
    }

    public void setBuiltInRoles(BuiltinRoles roles) {
        publish(accounts -> accounts.with(roles));
    }

    /** Whether the accounts are kept apart from the backend. */
    public boolean isLocal() {
        return store instanceof LocalStore;
    }

    /** Reads the store now. */
    public CompletableFuture<?> reload() {
        return CompletableFuture.runAsync(this::poll, thread);
    }

    /** Works out a change to the local store from what it holds, and makes it. */
    public CompletableFuture<BsonDocument> change(Function<StoredAccounts, AccountCommands.Outcome> edit) {
        return onThread("a direct write", () -> {
            AccountCommands.Outcome outcome = edit.apply(store.load());
            Change change = outcome.change();
            if (change != null && change.size() > 0) {
                store.apply(change);
                load();
            }
            return outcome.reply();
        });
    }

    /** Runs an allowed account command. Its change is durable, and in force, before the future completes. */
    public CompletableFuture<BsonDocument> run(
            AccountRequest request, Caller caller, List<Need> needed, ConnectionAudit audit) {
        return onThread(request.command(), () -> attempt(request, caller, needed, audit));
    }

    private CompletableFuture<BsonDocument> onThread(String what, StoreWork work) {
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return work.run();
                    } catch (IOException e) {
                        LOG.error("{} failed in the account store: {}", what, InputException.reason(e));
                        throw ErrorCode.OPERATION_FAILED.error("the account store failed: " + InputException.reason(e));
                    }
                },
                thread);
    }

    @Override
    public void close() throws IOException, InterruptedException {
        thread.shutdown();
        thread.awaitTermination(5, TimeUnit.SECONDS);
        store.close();
    }

    private BsonDocument attempt(AccountRequest request, Caller caller, List<Need> needed, ConnectionAudit audit)
            throws IOException {
        for (int i = 0; i < MAX_ATTEMPTS; i++) {
            if (problem == null
                    || (request.verb() != AccountVerb.USERS_INFO && request.verb() != AccountVerb.ROLES_INFO)) {
                load();
            }
            requireStillFirst(request, caller, needed);
            AccountCommands.Outcome outcome = AccountCommands.run(request, current, environment);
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

    private synchronized void publish(UnaryOperator<Accounts> change) {
        current = change.apply(current);
        version.incrementAndGet();
    }
}
