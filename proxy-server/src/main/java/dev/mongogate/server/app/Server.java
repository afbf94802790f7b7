package dev.mongogate.server.app;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.AccountStore;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.AdminServer;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.BackendStore;
import dev.mongogate.server.backend.BackendUri;
import dev.mongogate.server.backend.LoginCheck;
import dev.mongogate.server.backend.Survey;
import dev.mongogate.server.backend.Transport;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.signon.Providers;
import dev.mongogate.server.tls.ClientTls;
import io.netty.channel.EventLoopGroup;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running proxy: its parts, their upkeep, and the order in which they stop. */
public final class Server implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Server.class);

    private final Configuration configuration;
    private final Deque<AutoCloseable> parts = new ArrayDeque<>();
    private final SettingsReloader settings;
    private final Upkeep upkeep = new Upkeep();
    private final Map<String, Upkeep.Chore> onHangUp = Collections.synchronizedMap(new LinkedHashMap<>());
    private @Nullable InetSocketAddress address;
    private @Nullable AuditLog log;
    private @Nullable String backendProblem;
    private @Nullable String portProblem;
    private boolean routerExplained;
    private volatile boolean stopping;

    private Server(Configuration configuration) {
        this.configuration = configuration;
        this.settings = new SettingsReloader(configuration);
    }

    public static String version() {
        return Objects.requireNonNullElse(Server.class.getPackage().getImplementationVersion(), "unreleased");
    }

    /** {@code beforeListening} runs just before the port opens, which is when others take the gate for started. */
    public static Server start(Configuration configuration, Consumer<Server> beforeListening)
            throws IOException, InterruptedException {
        Server server = new Server(configuration);
        try {
            server.open(beforeListening);
            return server;
        } catch (IOException | InterruptedException | RuntimeException e) {
            server.close();
            throw e;
        }
    }

    public InetSocketAddress address() {
        return requireNonNull(address);
    }

    /** Blocks until the records made so far are written. */
    public void awaitLog() throws InterruptedException {
        while (log != null && log.backlogBytes() > 0 && !log.isFailing()) {
            Thread.sleep(10);
        }
    }

    /** Whether it stopped with records that the log neither has nor counts. */
    public boolean lostRecordsAtExit() {
        return log != null && log.lostRecordsAtExit();
    }

    /** Fails {@code /readyz}, serves on for the drain time unless it is hurried, and closes. */
    void shutDown(CountDownLatch hurry) throws InterruptedException {
        stopping = true;
        long millis = configuration.shutdownDrain().toMillis();
        if (millis > 0) {
            LOG.info("Shutting down: /readyz fails, and clients are served for another {} ms.", millis);
            boolean hurried = hurry.await(millis, TimeUnit.MILLISECONDS);
            LOG.info(hurried ? "A second signal has cut the drain short." : "The drain time is over.");
        } else {
            LOG.info("Shutting down.");
        }
        close();
        LOG.info("Stopped.");
    }

    /** Reopens the log, and reads the settings, the policy and the certificates again. */
    void hangUp() {
        onHangUp.forEach(upkeep::once);
    }

    /** Stops the parts, the last started first. */
    @Override
    public synchronized void close() {
        stopping = true;
        upkeep.close();
        while (!parts.isEmpty()) {
            try {
                parts.pop().close();
            } catch (Exception e) {
                LOG.warn("While stopping: {}", e.toString());
            }
        }
    }

    private void open(Consumer<Server> beforeListening) throws IOException, InterruptedException {
        Metrics metrics = new Metrics(configuration.admin() != null);
        Path policyFile = configuration.policy();
        PolicyReloader policy = policyFile == null ? null : new PolicyReloader(policyFile, metrics);
        AccountStore local = configuration.accountsInBackend() ? null : own(LocalStore.open(configuration.stateDir()));
        AuditLog audit = own(AccessLogs.open(configuration.audit(), configuration.stateDir()));
        log = audit;
        onHangUp.put("reopening the access log", audit::reopen);

        Executor workers = threads("worker", Math.max(2, configuration.threads()));
        // Apart from the workers, so that no login waits behind a large reply.
        Executor packers = threads("worker-packing", configuration.threads());
        BackendUri uri = configuration.live().backend();
        Backend backend = own(new Backend(
                uri != null ? uri : BackendUri.parse(own(new EmbeddedDatabase()).uri()), workers));
        backend.awaitDiscovery();
        AccountService accounts = own(new AccountService(
                policy == null ? Policy.NONE : policy.policy(),
                local != null ? local : new BackendStore(backend::driver),
                new StoreEnvironment(backend)));
        accounts.start();
        Providers providers = own(new Providers(workers));
        providers.follow(accounts.current().policy().identity());

        EventLoopGroup loops = Transport.loops("gate", configuration.threads());
        Survey survey = new Survey(backend, loops.next(), uri != null, accounts::setBuiltInRoles);
        Optional.ofNullable(survey.pending())
                .ifPresent(first -> first.handle((result, failure) -> true).join());
        Wiring wiring = new Wiring(
                configuration,
                new Wiring.Parts(
                        backend,
                        survey,
                        accounts,
                        providers,
                        audit,
                        metrics,
                        loops,
                        workers,
                        packers,
                        settings::isObserving));
        LoginCheck logins = new LoginCheck(backend, loops.next());
        Listeners listeners = new Listeners(
                configuration.listen(),
                configuration.limits(),
                metrics,
                backend::topology,
                loops,
                wiring::newConnection);
        InetSocketAddress admin = configuration.admin();
        if (admin != null) {
            Health health = new Health(backend, logins, accounts, providers, audit, listeners, upkeep, () -> stopping);
            health.register(metrics, wiring, settings::isObserving, () -> policy != null && policy.isStale());
            upkeep.repeat("reporting the identity providers", () -> health.reportProviders(metrics));
            own(new AdminServer(admin, metrics, health::readiness));
        }
        parts.push(() -> loops.shutdownGracefully(0, 2, TimeUnit.SECONDS).await());
        parts.push(() -> listeners.drain(
                configuration.shutdownGrace(), !configuration.shutdownDrain().isZero()));
        Footprint footprint = new Footprint();
        beforeListening.accept(this);
        address = listeners.start();

        announce(backend, accounts.current());
        if (policy != null) {
            followPolicy(policy, providers, accounts);
        }
        onHangUp.put("following the settings", settings::reload);
        upkeep.repeat("following the settings", () -> settings.poll(survey));
        upkeep.repeat("giving memory back", footprint::keepSmall);
        followCertificates();
        upkeep.repeat("following the backend", () -> {
            backend.keepMonitors();
            survey.recheck();
            if (uri != null) {
                logins.poll();
            }
            followBackend(backend, listeners);
        });
        upkeep.repeat(
                "watching the event loops",
                () -> loops.forEach(loop -> {
                    if (loop.isShuttingDown() && !listeners.isDraining()) {
                        throw new IllegalStateException("an event loop has ended, and mongogate needs a restart");
                    }
                }));
        Thread.setDefaultUncaughtExceptionHandler((thread, cause) -> onThreadLost(thread.getName(), cause, backend));
    }

    /** The pool replaces a worker, and the driver's monitors can be started anew. */
    private void onThreadLost(String name, Throwable cause, Backend backend) {
        if (name.startsWith("cluster-")) {
            backend.noteMonitorLost();
        } else if (!name.startsWith("worker")) {
            upkeep.noteLost(name, cause);
        }
        LOG.error("The thread {} has ended: {}", name, cause.toString());
    }

    private void announce(Backend backend, Accounts accounts) {
        Listeners.Options listen = configuration.listen();
        LOG.info(
                "mongogate {} listening on {}{}, backend {}, mode {}",
                version(),
                NetUtil.toSocketAddressString(address()),
                listen.tls() == null ? "" : " with TLS",
                configuration.live().backend() == null ? "embedded" : backend.uri(),
                SettingsReloader.describe(settings.isObserving()));
        if (listen.tls() == null && !listen.address().getAddress().isLoopbackAddress()) {
            LOG.warn("Listening beyond loopback without TLS: data crosses the network in the clear. See --tls-cert.");
        }
        if (!accounts.policy().identity().isEmpty()
                && !listen.isEncrypted()
                && !listen.address().getAddress().isLoopbackAddress()) {
            LOG.warn("Only clients on this host can use OIDC or LDAP. Others need --tls-cert, or --tls-in-front on.");
        }
        if (accounts.awaitsFirstUser() && listen.localhostException()) {
            LOG.info("There are no users yet. A client on this host may create the first, in admin.");
        }
        accounts.policy().users().keySet().stream()
                .filter(name -> accounts.stored().users().containsKey(name)
                        && !accounts.policy().storeLogins().contains(name))
                .forEach(name -> LOG.warn(
                        "The policy's user {} hides the stored user of that name.", Words.quote(name.toString())));
    }

    private Executor threads(String name, int count) {
        ExecutorService threads = Executors.newFixedThreadPool(count, new DefaultThreadFactory(name, true));
        parts.push(threads::shutdown);
        return threads;
    }

    private void followPolicy(PolicyReloader policy, Providers providers, AccountService accounts) {
        policy.onReload(next -> {
            providers.follow(next.identity());
            accounts.setPolicy(next);
        });
        onHangUp.put("following the policy", policy::reload);
        upkeep.repeat("following the policy", policy::poll);
    }

    private void followCertificates() {
        ClientTls tls = configuration.listen().tls();
        if (tls == null) {
            return;
        }
        Runnable reload = () -> {
            try {
                tls.reload();
                LOG.info("Reloaded the TLS certificate.");
            } catch (InputException e) {
                LOG.error("{}; the previous certificate stays in use.", e.getMessage());
            }
        };
        onHangUp.put("following the certificates", reload::run);
        upkeep.repeat("following the certificates", new FileWatch(tls::files, reload)::poll);
    }

    /** Says each thing once, when it changes. */
    private void followBackend(Backend backend, Listeners listeners) {
        String problem = backend.topology().problem();
        if (problem != null && backendProblem == null) {
            LOG.warn("Backend {}: {}; waiting for it.", backend.uri(), problem);
        } else if (problem == null && backendProblem != null) {
            LOG.info("Backend {} is available.", backend.uri());
        }
        backendProblem = problem;
        if (!routerExplained
                && backend.topology().followsPrimary()
                && configuration.listen().memberPorts() == null) {
            routerExplained = true;
            LOG.info(
                    "Clients see this replica set as one mongos. URIs with replicaSet=, mongodump --oplog and mongotop need --topology members.");
        }
        try {
            listeners.followMembers();
            portProblem = null;
        } catch (IOException e) {
            if (portProblem == null) {
                LOG.error("A new member has no port: {}", e.getMessage());
            }
            portProblem = e.getMessage();
        }
    }

    private <T extends AutoCloseable> T own(T part) {
        parts.push(part);
        return part;
    }
}
