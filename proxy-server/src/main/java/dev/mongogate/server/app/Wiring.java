package dev.mongogate.server.app;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.answer.Answers;
import dev.mongogate.server.answer.ClientCommands;
import dev.mongogate.server.answer.CursorCommands;
import dev.mongogate.server.answer.Hello;
import dev.mongogate.server.answer.PreAuthReplies;
import dev.mongogate.server.answer.ServerState;
import dev.mongogate.server.answer.StoreCollections;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.BackendCapabilities;
import dev.mongogate.server.backend.BackgroundCommands;
import dev.mongogate.server.backend.CachedReplies;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.clients.BackendWork;
import dev.mongogate.server.clients.ConnectedClients;
import dev.mongogate.server.cursors.CursorTakeover;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.DisconnectCleanup;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.gate.Client;
import dev.mongogate.server.gate.ClientConnection;
import dev.mongogate.server.gate.DrainHangUps;
import dev.mongogate.server.gate.Recorder;
import dev.mongogate.server.gate.RequestStages;
import dev.mongogate.server.gate.SharedState;
import dev.mongogate.server.history.AccountHistory;
import dev.mongogate.server.history.ViewWatch;
import dev.mongogate.server.judge.BackendFacts;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.judge.RecentCollations;
import dev.mongogate.server.judge.RecentViews;
import dev.mongogate.server.judge.TransactionContexts;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.limits.UserConnectionCounts;
import dev.mongogate.server.listen.ClientHandler;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.LoginBackoff;
import dev.mongogate.server.login.LoginMechanism;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.rewrite.AnonymousWork;
import dev.mongogate.server.rewrite.Listings;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.rewrite.Rewriter;
import dev.mongogate.server.rewrite.Sessions;
import dev.mongogate.server.wire.Unpacker;
import dev.mongogate.server.wire.Workers;
import io.github.bucket4j.TimeMeter;
import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import java.time.Duration;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Builds the stages, each from what it needs. The clock and all threads are given, so that a simulation can own them. */
public final class Wiring {
    private static final Duration SWEEP_EVERY = Duration.ofSeconds(5);
    /** A long list of cursors costs the backend more, so it is asked for more rarely. */
    private static final Duration SWEEP_LATER_FOR_EACH_CURSOR = Duration.ofMillis(1);

    private final Parts parts;
    private final RequestStages stages;
    private final Client.Sources sources;
    private final ViewWatch viewWatch;
    private final ConnectedClients clients;
    private long sweptAt;

    /** The settings that the stages take. */
    public record Options(
            Limits limits,
            Pool.Options pool,
            PresentedVersion presented,
            int cursors,
            boolean sharedJavaScript,
            Arguments.Detail arguments,
            Duration loginBackoff,
            boolean encrypted,
            Supplier<@Nullable String> maskKey) {
        static Options of(Configuration given, MaskKey maskKey) {
            return new Options(
                    given.limits(),
                    given.pool(),
                    given.presented(),
                    given.cursors(),
                    given.sharedJavaScript(),
                    given.audit().arguments(),
                    given.loginBackoff(),
                    given.listen().isEncrypted(),
                    maskKey::get);
        }
    }

    /** The parts that are started and stopped elsewhere. */
    public record Parts(
            Cluster backend,
            BackendCapabilities capabilities,
            AccountService accounts,
            List<LoginMechanism> mechanisms,
            AuditLog log,
            AccountHistory history,
            Metrics metrics,
            EventLoopGroup loops,
            Workers workers,
            LongSupplier clock,
            Supplier<Enforcement> enforcement) {}

    public Wiring(Options options, Parts parts) {
        this.parts = parts;
        this.sweptAt = parts.clock.getAsLong();
        Cluster backend = parts.backend;
        AccountService accounts = parts.accounts;
        BackgroundCommands background = (member, work) -> {
            if (!parts.loops.isShuttingDown()) {
                backend.withConnection(
                        parts.loops.next(),
                        member,
                        connection -> work.apply(connection).thenApply(done -> true));
            }
        };
        Supplier<CommandTable> table = () -> accounts.current().policy().commands();
        SessionIds sessions = new SessionIds(parts.capabilities::ownLogin);
        Cursors cursors = new Cursors(options.cursors, background);
        this.viewWatch =
                new ViewWatch(parts.history, backend::topology, background, sessions::sharedAccount, parts.clock);
        SharedState shared = new SharedState(
                backend,
                new ClusterClock(),
                cursors,
                recentViews(),
                new DrainHangUps(),
                accounts::reload,
                options.presented,
                parts.metrics);
        HeldCursors held = new HeldCursors();
        this.clients = new ConnectedClients(new BackendWork(cursors, sessions, background));
        OperationStages operations = new OperationStages(cursors::ownedBy);
        Throttle throttle = new Throttle(TimeMeter.SYSTEM_NANOTIME);
        BackendFacts facts = new BackendFacts(
                cursors,
                held,
                new CursorTakeover(cursors, sessions, backend::topology, table, options.maskKey),
                shared.views(),
                new RecentCollations(parts.clock),
                operations,
                new TransactionContexts(),
                new BackendFacts.Options(
                        options.sharedJavaScript,
                        sessions::sharedAccount,
                        accounts.isLocal(),
                        parts.log.level() == AuditLog.Level.ALL,
                        options.maskKey));
        Answers answers = new Answers(
                accounts,
                new Hello(backend, options.presented, accounts::current, options.limits.messageBytes()),
                new PreAuthReplies(
                        backend::topology, new CachedReplies(backend, parts.loops::next, parts.clock)::reply),
                new CursorCommands(cursors, held, sessions),
                held,
                new StoreCollections(accounts, held, sessions),
                new ServerState(sessions, operations, backend::topology),
                new ClientCommands(clients, held),
                parts.log::reopen,
                parts.capabilities::requiresApiVersion);
        Rewriter rewriter = new Rewriter(
                new Sessions(sessions, user -> accounts.current().mayHave(user), new AnonymousWork(cursors)),
                new Listings(operations, sessions),
                options.presented,
                shared.clusterTime(),
                parts.workers);
        this.stages = new RequestStages(
                new Unpacker(parts.workers.threads()),
                parts.capabilities,
                new Judge(table, facts, parts.enforcement, throttle, parts.workers),
                throttle,
                answers,
                rewriter,
                new Recorder(parts.log, options.arguments, parts.metrics),
                shared,
                parts.workers,
                options.limits);
        this.sources = sources(options, () -> new DisconnectCleanup(cursors, sessions, background));
    }

    private Client.Sources sources(Options options, Supplier<DisconnectCleanup> newCleanup) {
        return new Client.Sources(
                parts.accounts,
                parts.log,
                new UserConnectionCounts(),
                new Authenticator.Rules(
                        parts.mechanisms,
                        parts.accounts::current,
                        parts.capabilities::deployment,
                        new LoginBackoff(options.loginBackoff),
                        parts.metrics,
                        parts.enforcement,
                        options.encrypted),
                parts.backend,
                new Pool(parts.backend, options.pool, parts.clock),
                () -> !parts.capabilities.deployment().allFrom(Release.V6_0),
                parts.workers,
                newCleanup,
                clients);
    }

    /** Ends the connections and the work of the users who are locked now. */
    void endLockedUsers() {
        Accounts now = parts.accounts.current();
        if (!now.policy().locked().isEmpty()) {
            clients.end(origin -> origin.users().stream().anyMatch(now::isLocked), -1);
        }
    }

    public ClientHandler newConnection(Channel channel, Peer peer) {
        return new ClientConnection(channel, peer, stages, sources);
    }

    /** Drops from the cursor table what the backend no longer has, if that is due. */
    public void sweepCursors() {
        long now = parts.clock.getAsLong();
        if (now - sweptAt
                        >= SWEEP_EVERY
                                .plus(SWEEP_LATER_FOR_EACH_CURSOR.multipliedBy(openCursors()))
                                .toNanos()
                && parts.capabilities.deployment().allFrom(Release.V4_2)) {
            sweptAt = now;
            stages.shared().cursors().sweep(parts.capabilities.ownLogin() != OwnLogin.SHARED);
        }
    }

    /** Reads the views that the log does not have yet, if there are any. */
    void watchViews() {
        if (parts.log.level() != AuditLog.Level.OFF
                && parts.capabilities.deployment().isKnown()) {
            viewWatch.poll();
        }
    }

    public Pool pool() {
        return sources.pool();
    }

    public int openCursors() {
        return stages.shared().cursors().size();
    }

    long bufferedBytes() {
        return parts.workers.budget().used();
    }

    private RecentViews recentViews() {
        return parts.log.level() == AuditLog.Level.OFF
                ? new RecentViews(parts.clock)
                : new RecentViews(parts.clock, new RecentViews.Watch() {
                    @Override
                    public ViewCatalog newest(String db) {
                        return viewWatch.newest(db);
                    }

                    @Override
                    public void onRead(String db, ViewCatalog catalog) {
                        viewWatch.noteRead(db, catalog);
                    }

                    @Override
                    public void mayHaveChanged(String db) {
                        viewWatch.noteChange(db);
                    }
                });
    }
}
