package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.text.Words;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the groups of those who are logged in by LDAP up to date, on threads apart from the logins', so that a flood of logins
 * cannot delay a removal. While no server answers, people keep the groups that they had.
 */
final class Memberships implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Memberships.class);
    private static final int THREADS = 4;

    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("ldap-refresh", true));
    private final ScheduledExecutorService prober =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("ldap-probe", true));
    private final ExecutorService readers =
            Executors.newFixedThreadPool(THREADS, new DefaultThreadFactory("ldap-groups", true));
    private final Set<Member> held = ConcurrentHashMap.newKeySet();
    private final Supplier<Replicas> replicas;
    private volatile boolean closed;

    Memberships(Supplier<Replicas> replicas, Duration interval) {
        this.replicas = replicas;
        prober.scheduleWithFixedDelay(
                () -> replicas.get().servers().forEach(Replicas::probe),
                0,
                interval.toMillis() / 2,
                TimeUnit.MILLISECONDS);
        timer.scheduleWithFixedDelay(this::refresh, 0, interval.toMillis(), TimeUnit.MILLISECONDS);
    }

    Voucher voucher(DirectorySearch.Found found, Person person) {
        return new Member(found, person);
    }

    void refreshSoon() {
        prober.execute(() -> replicas.get().servers().forEach(Replicas::probe));
        timer.execute(this::refresh);
    }

    /** Ends every login. */
    @Override
    public void close() {
        closed = true;
        prober.shutdownNow();
        timer.shutdownNow();
        readers.shutdownNow();
    }

    private void refresh() {
        Replicas directory = replicas.get();
        CompletableFuture<?>[] people =
                held.stream().collect(Collectors.groupingBy(member -> member.found)).values().stream()
                        .map(connections -> CompletableFuture.runAsync(() -> refresh(directory, connections), readers))
                        .toArray(CompletableFuture<?>[]::new);
        try {
            CompletableFuture.allOf(people).get();
        } catch (ExecutionException e) {
            LOG.error("Refreshing groups failed", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void refresh(Replicas directory, List<Member> connections) {
        Voucher.Standing now = directory.areAllDown() ? null : standing(directory, connections.get(0));
        if (now != null) {
            connections.forEach(each -> each.change(now));
        }
    }

    /** Null if the directory gave no verdict. */
    private static Voucher.@Nullable Standing standing(Replicas directory, Member member) {
        Person before = member.standing.person();
        try {
            return directory.ask(search -> {
                DirectorySearch.Found found = search.find(before.name());
                if (!found.account().equals(before.account()) || (member.found.seen() && !found.seen())) {
                    throw Rejection.because("its entry is gone");
                }
                return Voucher.Standing.valid(search.person(found));
            });
        } catch (Rejection e) {
            return e.isProvidersFault()
                    ? null
                    : new Voucher.Standing(
                            before, Voucher.Validity.ENDED, "the directory no longer knows the user: " + e.reason());
        } catch (LDAPException e) {
            // The directory answers, and will not say. Keeping the groups could keep a removed one for good.
            if (before.groups() != null && !before.groups().isEmpty()) {
                LOG.warn(
                        "{} has no groups until they can be read: {}",
                        Words.quote(before.name()),
                        Words.printable(Replicas.describe(e)));
            }
            return Voucher.Standing.valid(new Person(
                    before.name(), before.groups() == null ? null : List.of(), before.claims(), before.account()));
        }
    }

    private final class Member implements Voucher {
        private final DirectorySearch.Found found;
        private volatile Standing standing;

        Member(DirectorySearch.Found found, Person person) {
            this.found = found;
            this.standing = Standing.valid(person);
        }

        @Override
        public Standing standing() {
            if (closed && standing.validity() == Validity.VALID) {
                change(new Standing(standing.person(), Validity.ENDED, "the policy no longer has the directory"));
            }
            return standing;
        }

        @Override
        public BsonDocument evidence() {
            return new BsonDocument("dn", new BsonString(found.dn()));
        }

        @Override
        public void hold() {
            held.add(this);
        }

        @Override
        public void release() {
            held.remove(this);
        }

        synchronized void change(Standing now) {
            if (standing.validity() == Validity.VALID && !now.equals(standing)) {
                standing = now;
            }
        }
    }
}
