package dev.mongogate.server.app;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.answer.Answers;
import dev.mongogate.server.answer.CursorCommands;
import dev.mongogate.server.answer.Hello;
import dev.mongogate.server.answer.ServerState;
import dev.mongogate.server.answer.StoreCollections;
import dev.mongogate.server.answer.Strangers;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.Errands;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.backend.Survey;
import dev.mongogate.server.cursors.CursorTakeover;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.DisconnectCleanup;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.gate.Client;
import dev.mongogate.server.gate.ClientConnection;
import dev.mongogate.server.gate.Recorder;
import dev.mongogate.server.gate.RequestStages;
import dev.mongogate.server.judge.BackendFacts;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.judge.RecentCollations;
import dev.mongogate.server.judge.RecentViews;
import dev.mongogate.server.limits.Seats;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.listen.ClientHandler;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.CertificateLogin;
import dev.mongogate.server.login.DirectoryLogin;
import dev.mongogate.server.login.LoginBackoff;
import dev.mongogate.server.login.LoginMechanism;
import dev.mongogate.server.login.ScramLogin;
import dev.mongogate.server.login.TokenLogin;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.AnonymousWork;
import dev.mongogate.server.rewrite.Listings;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.rewrite.Rewriter;
import dev.mongogate.server.rewrite.Sessions;
import dev.mongogate.server.route.Pool;
import dev.mongogate.server.signon.Providers;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.Unpacker;
import io.github.bucket4j.TimeMeter;
import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/** Builds the stages, each from what it needs. */
final class Wiring {
    private final RequestStages stages;
    private final Client.Sources sources;
    private final Metrics metrics;

    /** The parts that are started and stopped. */
    record Parts(
            Backend backend,
            Survey survey,
            AccountService accounts,
            Providers providers,
            AuditLog log,
            Metrics metrics,
            EventLoopGroup loops,
            Executor workers,
            Executor packers,
            BooleanSupplier observing) {}

    Wiring(Configuration configuration, Parts parts) {
        Backend backend = parts.backend;
        AccountService accounts = parts.accounts;
        Supplier<CommandTable> table = () -> accounts.current().policy().commands();
        Errands errands = (member, work) -> {
            if (!parts.loops.isShuttingDown()) {
                backend.withConnection(
                        parts.loops.next(),
                        member,
                        connection -> work.apply(connection).thenApply(done -> true));
            }
        };
        SessionIds sessions = new SessionIds(parts.survey::ownLogin);
        ClusterClock clock = new ClusterClock();
        Cursors cursors = new Cursors(configuration.cursors(), errands);
        HeldCursors held = new HeldCursors();
        RecentViews views = new RecentViews();
        OperationStages operations = new OperationStages(cursors::ownedBy);

        BackendFacts facts = new BackendFacts(
                cursors,
                held,
                new CursorTakeover(cursors, sessions, backend::topology, table),
                views,
                new RecentCollations(),
                operations,
                new BackendFacts.Options(
                        configuration.sharedJavaScript(), sessions::sharedAccount, accounts.isLocal()));
        Answers answers = new Answers(
                accounts,
                new Hello(backend, accounts::current, configuration.limits().messageBytes()),
                new Strangers(
                        backend::topology,
                        (member, command) -> backend.cachedReply(parts.loops.next(), member, command)),
                new CursorCommands(cursors, held, sessions),
                held,
                new StoreCollections(accounts, held, sessions, parts.workers),
                new ServerState(sessions, operations, backend::topology),
                parts.log::reopen,
                parts.survey::requiresApiVersion);
        Rewriter rewriter = new Rewriter(
                new Sessions(sessions, user -> accounts.current().mayHave(user), new AnonymousWork(cursors)),
                new Listings(operations, sessions),
                clock);
        List<LoginMechanism> mechanisms = List.of(
                new ScramLogin(Mechanism.SCRAM_SHA_256, parts.workers),
                new ScramLogin(Mechanism.SCRAM_SHA_1, parts.workers),
                new CertificateLogin(),
                new TokenLogin(parts.providers.issuers()),
                new DirectoryLogin(parts.providers::directory));

        this.metrics = parts.metrics;
        this.stages = new RequestStages(
                new Unpacker(parts.workers),
                parts.survey,
                new Judge(table, facts, parts.observing),
                new Throttle(TimeMeter.SYSTEM_NANOTIME),
                answers,
                rewriter,
                new Relay(backend, clock, cursors, views, accounts::reload),
                new Recorder(parts.log, configuration.audit().arguments(), metrics),
                backend,
                cursors,
                configuration.limits());
        this.sources = new Client.Sources(
                accounts,
                parts.log,
                new Seats(),
                new Authenticator.Rules(
                        mechanisms,
                        accounts::current,
                        parts.survey::deployment,
                        new LoginBackoff(configuration.loginBackoff()),
                        metrics,
                        parts.observing,
                        configuration.listen().isEncrypted()),
                backend,
                new Pool(backend, configuration.pool()),
                () -> !parts.survey.deployment().allFrom(Release.V6_0),
                new MemoryBudget(configuration.bufferMemory()),
                parts.packers,
                () -> new DisconnectCleanup(cursors, sessions, errands));
    }

    ClientHandler newConnection(Channel channel, Peer peer) {
        return new ClientConnection(channel, peer, stages, sources, metrics);
    }

    Pool pool() {
        return sources.pool();
    }

    int openCursors() {
        return stages.cursors().size();
    }

    long bufferedBytes() {
        return sources.budget().used();
    }
}
