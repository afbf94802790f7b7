package dev.mongogate.server.app;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.AccountStore;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.AdminServer;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.BackendStore;
import dev.mongogate.server.backend.CapabilityReader;
import dev.mongogate.server.backend.LoginCheck;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import dev.mongogate.server.history.GateEvents;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.login.CertificateLogin;
import dev.mongogate.server.login.DirectoryLogin;
import dev.mongogate.server.login.LoginMechanism;
import dev.mongogate.server.login.PasswordLogin;
import dev.mongogate.server.login.ScramLogin;
import dev.mongogate.server.login.TokenLogin;
import dev.mongogate.server.signon.Providers;
import dev.mongogate.server.tls.ClientTls;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.transport.Transport;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.Workers;
import io.netty.channel.EventLoopGroup;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.EventExecutor;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running proxy: its parts, their periodic tasks, and the order in which they stop. */
public final class Server implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Server.class);

    private final Configuration configuration;
    private final Deque<AutoCloseable> parts = new ArrayDeque<>();
    private final SettingsReloader settings;
    private final Maintenance maintenance = new Maintenance();
    private final StallDetector stalls = new StallDetector(System::nanoTime);
    private final Map<String, Maintenance.Task> onHangUp = Collections.synchronizedMap(new LinkedHashMap<>());
    private @Nullable InetSocketAddress address;
    private @Nullable AuditLog log;
    private @Nullable String backendProblem;
    private @Nullable String portProblem;
    private @Nullable String versionProblem;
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
        onHangUp.forEach(maintenance::once);
    }

    /** Stops the parts, the last started first. */
    @Override
    public synchronized void close() {
        stopping = true;
        maintenance.close();
        while (!parts.isEmpty()) {
            try {
                parts.pop().close();
            } catch (Exception e) {
                LOG.warn("While stopping: {}", e.toString());
            }
        }
    }

    private void followSettingsAndBackend(
            Backend backend, CapabilityReader capabilities, @Nullable LoginCheck logins, Listeners listeners) {
        onHangUp.put("following the settings", settings::reload);
        maintenance.repeat("following the settings", () -> settings.poll(capabilities));
        maintenance.repeat("following the backend", () -> {
            backend.keepMonitors();
            capabilities.recheck();
            if (logins != null) {
                logins.poll();
            }
            followBackend(backend, listeners);
        });
    }

    private void open(Consumer<Server> beforeListening) throws IOException, InterruptedException {
        Metrics metrics = new Metrics(configuration.admin() != null);
        Path policyFile = configuration.policy();
        PolicyReloader policy = policyFile == null ? null : new PolicyReloader(policyFile, metrics);
        MaskKey maskKey = new MaskKey(configuration.maskKey(), configuration.stateDir());
        maskKey.prepareFor(policy == null ? Policy.NONE : policy.policy());
        AccountStore local = configuration.accountsInBackend() ? null : own(LocalStore.open(configuration.stateDir()));
        AccessLog access = own(new AccessLog(configuration.audit(), configuration.stateDir()));
        access.start(settings.isObserving(), policy == null ? null : policy.lastRead());
        AuditLog audit = access.records;
        log = audit;
        onHangUp.put("reopening the access log", audit::reopen);

        Executor workers = threads("worker", Math.max(2, configuration.threads()));
        // Apart from the workers, so that no login waits behind a large message.
        Workers forMessages = new Workers(
                threads("worker-messages", configuration.threads()), new MemoryBudget(configuration.bufferMemory()));
        BackendUri uri = configuration.live().backend();
        Backend backend = own(new Backend(uri != null ? uri : startEmbeddedDatabase(), workers, forMessages));
        // Before any wait for the backend, since a file that changes earlier goes unnoticed.
        followCertificates(backend);
        backend.awaitDiscovery();
        String obstacle = configuration.presented().obstacle(backend.topology());
        if (obstacle != null) {
            throw new InputException(List.of(obstacle));
        }
        AccountService accounts = own(new AccountService(
                policy == null ? Policy.NONE : policy.policy(),
                local != null ? local : new BackendStore(backend::driver),
                new StoreEnvironment(backend)));
        accounts.start();
        Providers providers = own(new Providers(workers));
        providers.follow(accounts.current().policy().identity());

        EventLoopGroup loops = Transport.loops("gate", configuration.threads());
        CapabilityReader capabilities =
                new CapabilityReader(backend, loops.next(), uri != null, accounts::setBuiltInRoles);
        Optional.ofNullable(capabilities.pending())
                .ifPresent(first -> first.handle((result, failure) -> true).join());
        Wiring wiring = new Wiring(
                Wiring.Options.of(configuration, maskKey),
                new Wiring.Parts(
                        backend,
                        capabilities,
                        accounts,
                        loginMechanisms(workers, providers),
                        audit,
                        access.history,
                        metrics,
                        loops,
                        forMessages,
                        System::nanoTime,
                        () -> settings.isObserving() ? Enforcement.OFF : Enforcement.ON));
        access.follow(accounts, capabilities, settings, maintenance);
        maintenance.repeat("recording the views", wiring::watchViews);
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
            Health health = new Health(
                    backend, logins, accounts, providers, audit, listeners, maintenance, stalls, () -> stopping);
            health.register(metrics, wiring, settings::isObserving, () -> policy != null && policy.isStale());
            access.register(metrics);
            maintenance.repeat("reporting the identity providers", () -> health.reportProviders(metrics));
            own(new AdminServer(admin, metrics, health::readiness, health::fatalProblems));
        }
        parts.push(() -> loops.shutdownGracefully(0, 2, TimeUnit.SECONDS).await());
        parts.push(() -> listeners.drain(
                configuration.shutdownGrace(), !configuration.shutdownDrain().isZero()));
        beforeListening.accept(this);
        address = listeners.start();

        announce(backend, accounts.current());
        access.announce();
        if (policy != null) {
            DirectoryLocks locks = new DirectoryLocks(accounts, providers::directory, wiring::endLockedUsers);
            followPolicy(policy, maskKey, providers, accounts, access.events, wiring::endLockedUsers);
            maintenance.repeat("looking up the locked names", locks::poll);
        }
        maintenance.repeat("sweeping the cursors", wiring::sweepCursors);
        followSettingsAndBackend(backend, capabilities, uri == null ? null : logins, listeners);
        watchThreads(accounts, workers, loops);
        Thread.setDefaultUncaughtExceptionHandler((thread, cause) -> onThreadLost(thread.getName(), cause, backend));
    }

    private static List<LoginMechanism> loginMechanisms(Executor workers, Providers providers) {
        return List.of(
                new ScramLogin(Mechanism.SCRAM_SHA_256, workers),
                new ScramLogin(Mechanism.SCRAM_SHA_1, workers),
                new CertificateLogin(),
                new PasswordLogin(workers),
                new TokenLogin(providers.issuers()),
                new DirectoryLogin(providers::directory));
    }

    private BackendUri startEmbeddedDatabase() throws IOException {
        EmbeddedDatabase database = own(new EmbeddedDatabase());
        stalls.watch("the embedded database", database.thread());
        return BackendUri.parse(database.uri());
    }

    private void watchThreads(AccountService accounts, Executor workers, EventLoopGroup loops) {
        stalls.watch("changing accounts", accounts.threadFor(stalls));
        stalls.watch("answering queries on accounts", accounts.queries().threadFor(stalls));
        stalls.watch("checking logins", workers);
        int number = 0;
        for (EventExecutor loop : loops) {
            String name = "event loop " + ++number;
            stalls.watch(name, loop);
            loop.terminationFuture().addListener(ended -> {
                if (!stopping) {
                    maintenance.noteLost(name, new IllegalStateException("it stopped"));
                }
            });
        }
        maintenance.repeat("watching the threads", stalls::probe);
    }

    /** The pool replaces a worker, and the driver's monitors can be started anew. */
    private void onThreadLost(String name, Throwable cause, Backend backend) {
        if (name.startsWith("cluster-")) {
            backend.noteMonitorLost();
        } else if (!name.startsWith("worker")) {
            maintenance.noteLost(name, cause);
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
        backend.uri().warnings().forEach(warning -> LOG.warn("--backend: {}", warning));
        warnOfVersion(backend.topology());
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

    private void followPolicy(
            PolicyReloader policy,
            MaskKey maskKey,
            Providers providers,
            AccountService accounts,
            GateEvents events,
            Runnable inEffect) {
        AtomicReference<GateEvents.PolicyFile> inForce = new AtomicReference<>(policy.lastRead());
        policy.onReload(next -> {
            maskKey.prepareFor(next);
            providers.follow(next.identity());
            AccountService.Transition change = accounts.setPolicy(next);
            inEffect.run();
            events.policyChange(
                    inForce.getAndSet(policy.lastRead()), policy.lastRead(), change.before(), change.after());
            change.before()
                    .overrides()
                    .liftedIn(change.after())
                    .forEach(account -> LOG.warn(
                            "The policy no longer has {}, so the stored one is back in force. Drop it if it is to go.",
                            Words.printable(account)));
        });
        onHangUp.put("following the policy", policy::reload);
        maintenance.repeat("following the policy", policy::poll);
    }

    private void followCertificates(Backend backend) {
        ClientTls tls = configuration.listen().tls();
        if (tls != null) {
            followTlsFiles("the TLS certificate", tls::files, tls::reload);
        }
        if (!backend.tlsFiles().isEmpty()) {
            followTlsFiles("the TLS files for the backend", backend::tlsFiles, backend::reloadTls);
        }
    }

    private void followTlsFiles(String what, Supplier<List<Path>> files, Runnable read) {
        Runnable reload = () -> {
            try {
                read.run();
                LOG.info("Reloaded {}.", what);
            } catch (InputException e) {
                LOG.error("{}; the previous certificate stays in use.", e.getMessage());
            }
        };
        onHangUp.put("following " + what, reload::run);
        maintenance.repeat("following " + what, new FileWatch(files, reload)::poll);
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
        warnOfVersion(backend.topology());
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

    private void warnOfVersion(Topology topology) {
        String obstacle = configuration.presented().obstacle(topology);
        String problem = obstacle != null ? obstacle + ". Clients are refused." : PresentedVersion.warning(topology);
        if (problem != null && !problem.equals(versionProblem)) {
            LOG.warn("{}", problem);
        }
        versionProblem = problem;
    }

    private <T extends AutoCloseable> T own(T part) {
        parts.push(part);
        return part;
    }
}
