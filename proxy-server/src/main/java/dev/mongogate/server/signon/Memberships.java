package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.ResultCode;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.text.Words;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the groups of those who are logged in by LDAP up to date, on threads apart from the logins', so that a flood of logins
 * cannot delay a removal. A search that fails suspends a login until one works. While no server answers at all,
 * people first keep their groups for a while.
 */
final class Memberships implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Memberships.class);
    private static final int THREADS = 4;
    /** After so many people in a row for whom no server answered, a round asks for no more. Each costs a timeout. */
    private static final int MAX_UNANSWERED = THREADS;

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
                () -> replicas.get().allServers().forEach(Replicas::probe),
                0,
                interval.toMillis() / 2,
                TimeUnit.MILLISECONDS);
        timer.scheduleWithFixedDelay(this::refresh, 0, interval.toMillis(), TimeUnit.MILLISECONDS);
    }

    ExternalLogin externalLogin(DirectorySearch.Found found, Person person) {
        return new Member(found, person);
    }

    void refreshSoon() {
        prober.execute(() -> replicas.get().allServers().forEach(Replicas::probe));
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
        List<List<Member>> people = new ArrayList<>(held.stream()
                .collect(Collectors.groupingBy(member -> List.of(
                        member.status.person().name(),
                        member.status.person().account(),
                        member.found.account(),
                        String.valueOf(member.found.hit()))))
                .values());
        // So that those whose searches hang are not always ahead of the others.
        Collections.shuffle(people);
        AtomicInteger unanswered = new AtomicInteger();
        CompletableFuture<?>[] reads = people.stream()
                .map(connections ->
                        CompletableFuture.runAsync(() -> refresh(directory, connections, unanswered), readers))
                .toArray(CompletableFuture<?>[]::new);
        try {
            CompletableFuture.allOf(reads).get();
        } catch (ExecutionException e) {
            LOG.error("Refreshing groups failed", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void refresh(Replicas directory, List<Member> connections, AtomicInteger unanswered) {
        Member first = connections.get(0);
        Person before = first.status.person();
        ExternalLogin.Status now = unanswered.get() < MAX_UNANSWERED ? status(directory, connections) : null;
        if (now == null) {
            unanswered.incrementAndGet();
            connections.stream()
                    .filter(each -> System.nanoTime() - each.answeredAt
                            >= directory.settings().staleness().toNanos())
                    .forEach(each -> each.change(suspended(before, "no server answers")));
            return;
        }
        unanswered.set(0);
        if (now.validity() == ExternalLogin.Validity.SUSPENDED
                && first.status.validity() == ExternalLogin.Validity.VALID) {
            LOG.warn("{} is refused for now, since {}", Words.quote(before.name()), Words.printable(now.reason()));
        }
        for (Member each : connections) {
            each.answeredAt = System.nanoTime();
            each.change(now);
        }
    }

    /** Null if no server answered. */
    private static ExternalLogin.@Nullable Status status(Replicas directory, List<Member> connections) {
        Member member = connections.get(0);
        Person before = member.status.person();
        try {
            return directory.ask(search -> {
                DirectorySearch.Found found = search.find(before.name());
                requireSameEntry(member.found, found, search);
                ExternalLogin.Status now = ExternalLogin.Status.valid(search.person(found, before.account()));
                connections.forEach(each -> each.found = found);
                return now;
            });
        } catch (Rejection e) {
            return e.isProvidersFault()
                    ? null
                    : new ExternalLogin.Status(
                            before,
                            ExternalLogin.Validity.ENDED,
                            "the directory no longer knows the user: " + e.reason());
        } catch (LDAPException e) {
            return suspended(before, Replicas.describe(e));
        }
    }

    /** An entry that could not be seen at the login is held to this from when it first can. */
    private static void requireSameEntry(
            DirectorySearch.Found before, DirectorySearch.Found now, DirectorySearch search)
            throws DirectoryServer.Unavailable, LDAPException {
        if (before.seen() && !now.seen()) {
            LDAPException failure = now.failure();
            if (failure != null || !search.seesParentOf(before.account())) {
                throw failure != null
                        ? failure
                        : new LDAPException(
                                ResultCode.NO_SUCH_OBJECT, "neither its entry nor the one above can be read");
            }
            throw Rejection.because("its entry is gone");
        }
        if (!now.account().equals(before.account())
                && !(before.isLogonName() && now.dn().equals(before.dn()))) {
            throw Rejection.because("its entry is gone");
        }
        Referrals.Hit hit = now.hit();
        Referrals.Hit earlier = before.hit();
        if (hit != null && earlier != null && !ActiveDirectory.isSame(earlier.entry(), hit.entry())) {
            throw Rejection.because("another entry has taken its name");
        }
        if (hit != null && ActiveDirectory.isSwitchedOff(hit.entry(), Instant.now())) {
            throw Rejection.because("its account is disabled or has expired");
        }
    }

    private static ExternalLogin.Status suspended(Person person, String cause) {
        return new ExternalLogin.Status(
                person, ExternalLogin.Validity.SUSPENDED, "the directory cannot confirm the user: " + cause);
    }

    private final class Member implements ExternalLogin {
        private volatile DirectorySearch.Found found;
        private volatile long answeredAt = System.nanoTime();
        private volatile Status status;

        Member(DirectorySearch.Found found, Person person) {
            this.found = found;
            this.status = Status.valid(person);
        }

        @Override
        public Status status() {
            if (closed && status.validity() != Validity.ENDED) {
                change(new Status(status.person(), Validity.ENDED, "the policy no longer has the directory"));
            }
            return status;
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

        synchronized void change(Status now) {
            if (status.validity() != Validity.ENDED && !now.equals(status)) {
                status = now;
            }
        }
    }
}
