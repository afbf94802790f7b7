package dev.mongogate.server.app;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.signon.Directory;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Asks the directory whom each locked name stands for, so that a lock holds under all of a person's spellings. */
final class DirectoryLocks {
    private static final long RENEW_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final AccountService accounts;
    private final Supplier<@Nullable Directory> directory;
    private final Runnable onChange;

    /** A name that the directory cannot look up now keeps what was last found. */
    private final Map<Name, String> found = new HashMap<>();

    private Set<Name> asked = Set.of();
    private long askedAt;

    DirectoryLocks(AccountService accounts, Supplier<@Nullable Directory> directory, Runnable onChange) {
        this.accounts = accounts;
        this.directory = directory;
        this.onChange = onChange;
    }

    /** It does not wait for the answers. */
    synchronized void poll() {
        Set<Name> locked = accounts.current().policy().locked();
        Directory people = directory.get();
        if (people == null || (locked.equals(asked) && System.nanoTime() - askedAt < RENEW_NANOS)) {
            return;
        }
        asked = locked;
        askedAt = System.nanoTime();
        found.keySet().retainAll(locked);
        locked.stream()
                .filter(name -> name.db().equals(Namespaces.EXTERNAL))
                .forEach(name -> people.find(name.name()).thenAccept(person -> note(name, person.account())));
    }

    private synchronized void note(Name name, String account) {
        if (!account.equals(found.put(name, account))) {
            accounts.setLockedAccounts(Map.copyOf(found));
            onChange.run();
        }
    }
}
