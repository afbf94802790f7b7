package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import dev.mongogate.core.identity.LdapDirectory;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.stream.Stream;

/** Logs people in against the policy's directory, on threads of its own. Its futures fail with a {@link Rejection}. */
public final class Directory implements AutoCloseable {
    /** It leaves room for a failover within the 30 seconds that a removed group may last. */
    private static final Duration REFRESH = Duration.ofSeconds(10);

    private static final int THREADS = 16;
    private static final int MAX_WAITING = 5000;

    private final ThreadPoolExecutor logins = new ThreadPoolExecutor(
            THREADS,
            THREADS,
            1,
            TimeUnit.MINUTES,
            new LinkedBlockingQueue<>(MAX_WAITING),
            new DefaultThreadFactory("ldap", true));
    private final Memberships memberships;
    private volatile Replicas replicas;

    /** Someone who has yet to show a password. Failures are to be counted by the account. */
    public record Candidate(String account, Function<byte[], CompletableFuture<ExternalLogin>> check) {}

    Directory(LdapDirectory settings) {
        logins.allowCoreThreadTimeOut(true);
        this.replicas = new Replicas(settings);
        this.memberships = new Memberships(() -> replicas, REFRESH);
    }

    public CompletableFuture<Candidate> find(String name) {
        return ask(search -> {
            DirectorySearch.Found found = search.find(name);
            return new Candidate(found.account(), password -> check(found, password));
        });
    }

    /** Those who are logged in stay so, and are looked up under the new settings. */
    synchronized void follow(LdapDirectory settings) {
        Replicas before = replicas;
        if (!settings.equals(before.settings())) {
            replicas = new Replicas(settings);
            memberships.refreshSoon();
            // Logins that are under way finish on the old connections.
            CompletableFuture.delayedExecutor(patience(before).toMillis(), TimeUnit.MILLISECONDS)
                    .execute(before::close);
        }
    }

    Stream<ProviderHealth> health() {
        return replicas.allServers().stream().map(DirectoryServer::health);
    }

    @Override
    public void close() {
        logins.shutdownNow();
        memberships.close();
        replicas.close();
    }

    private CompletableFuture<ExternalLogin> check(DirectorySearch.Found found, byte[] password) {
        // LDAP would take it as an anonymous bind, which succeeds.
        if (password.length == 0) {
            return CompletableFuture.failedFuture(Rejection.because("the password is empty"));
        }
        return ask(search -> memberships.externalLogin(found, search.person(found, search.bind(found, password))));
    }

    private <T> CompletableFuture<T> ask(Replicas.Work<T> work) {
        Replicas directory = replicas;
        // A task whose future has timed out in the queue is skipped.
        CompletableFuture<T> answer = new CompletableFuture<>();
        try {
            answer.completeAsync(() -> askNow(directory, work), logins);
        } catch (RejectedExecutionException e) {
            answer.completeExceptionally(Rejection.unavailable("too many logins are waiting for the directory"));
        }
        return answer.orTimeout(patience(directory).toMillis(), TimeUnit.MILLISECONDS)
                .exceptionallyCompose(failure -> CompletableFuture.failedFuture(
                        failure instanceof TimeoutException
                                ? Rejection.unavailable("the directory did not answer in time")
                                : failure));
    }

    private static <T> T askNow(Replicas directory, Replicas.Work<T> work) {
        try {
            return directory.ask(work);
        } catch (LDAPException e) {
            throw Rejection.unavailable(Replicas.describe(e));
        }
    }

    /** Enough to find every server silent. */
    private static Duration patience(Replicas directory) {
        return directory.settings().timeout().multipliedBy(directory.servers().size() + 1L);
    }
}
