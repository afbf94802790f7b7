package dev.mongogate.server;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ClusterConnectionMode;
import com.mongodb.connection.ClusterDescription;
import com.mongodb.connection.ClusterSettings;
import com.mongodb.connection.ClusterType;
import com.mongodb.connection.ServerConnectionState;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.ServerSettings;
import com.mongodb.connection.ServerType;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.RunMarker;
import dev.mongogate.server.audit.Sink;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.backend.TopologyChanges;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import dev.mongogate.server.wire.TestFrames;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.EventLoop;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Values and stand-ins for testing a stage alone. None opens a socket. */
public final class Fakes {
    public static final ServerAddress ONE = new ServerAddress("one", 1);
    public static final ServerAddress TWO = new ServerAddress("two", 1);
    public static final String SESSION = "lsid: {id: UUID('00000000-0000-4000-8000-000000000001')}";
    public static final Deployment V8 = Deployment.of(Release.V8_0);
    public static final Peer PEER = new Peer(
            new InetSocketAddress("127.0.0.2", 5), new InetSocketAddress("127.0.0.1", 27018), true, true, false, null);
    public static final Policy POLICY = PolicyReader.parse(Path.of("policy"), """
            users:
              - {user: ann, db: shop, password: pw, roles: [readWrite]}
              - {user: bob, db: shop, password: pw, roles: []}
              - {user: boss, db: admin, password: pw, roles: [root]}
              - {user: "CN=app", db: $external}
            """, Map.of());
    public static final Accounts ACCOUNTS = Accounts.of(POLICY, StoredAccounts.EMPTY);

    private Fakes() {}

    /** Work on the calling thread, which a test can end. */
    public static final class Work implements Lifetime {
        public boolean over;

        @Override
        public boolean isOver() {
            return over;
        }

        @Override
        public void execute(Runnable step) {
            step.run();
        }
    }

    /** Members that note what they are asked, and give the replies that they were made with, in order. */
    public static final class Script implements Members, CommandRunner {
        public final List<BsonDocument> asked = new ArrayList<>();
        public final List<Route> routes = new ArrayList<>();
        private final Deque<String> replies;

        public Script(String... replies) {
            this.replies = new ArrayDeque<>(List.of(replies));
        }

        @Override
        public CompletableFuture<CommandRunner> acquire(Route route) {
            routes.add(route);
            return CompletableFuture.completedFuture(this);
        }

        @Override
        public ServerAddress pinned() {
            return null;
        }

        @Override
        public CompletableFuture<BsonDocument> ask(String db, BsonDocument command) {
            asked.add(command);
            return CompletableFuture.completedFuture(BsonDocument.parse(replies.remove()));
        }
    }

    /** A replica set of {@link #ONE}, the primary, and {@link #TWO}, whose connections are embedded channels. */
    public static final class TwoMembers implements Cluster {
        public final List<BsonDocument> handshakes = new ArrayList<>();
        private final TopologyChanges changes = new TopologyChanges();
        public final List<ServerAddress> suspected = new ArrayList<>();
        public ServerAddress primary = ONE;
        public boolean refusing;
        public Topology topology =
                replicaSet(member(ONE, ServerType.REPLICA_SET_PRIMARY), member(TWO, ServerType.REPLICA_SET_SECONDARY));

        @Override
        public Topology topology() {
            return topology;
        }

        @Override
        public TopologyChanges changes() {
            return changes;
        }

        @Override
        public CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument metadata) {
            if (refusing) {
                return CompletableFuture.failedFuture(new IOException("refused"));
            }
            handshakes.add(metadata);
            MemberConnection connection = connectionTo(member);
            connection.check(new BsonDocument(), suspicions(member));
            ((EmbeddedChannel) connection.channel()).releaseOutbound();
            say(connection, 0, "{ismaster: " + member.equals(primary) + ", ok: 1}");
            return CompletableFuture.completedFuture(connection);
        }

        @Override
        public long selectionTimeoutNanos() {
            return TimeUnit.SECONDS.toNanos(1);
        }

        @Override
        public void suspect(ServerAddress member) {
            suspected.add(member);
        }

        @Override
        public long suspicions(ServerAddress member) {
            return Collections.frequency(suspected, member);
        }

        @Override
        public <T> CompletableFuture<T> withConnection(
                EventLoop loop, ServerAddress member, Function<MemberConnection, CompletableFuture<T>> work) {
            return open(loop, member, new BsonDocument()).thenCompose(work);
        }
    }

    public static Topology replicaSet(ServerDescription... members) {
        return new Topology(new ClusterDescription(
                ClusterConnectionMode.MULTIPLE,
                ClusterType.REPLICA_SET,
                List.of(members),
                ClusterSettings.builder().build(),
                ServerSettings.builder().build()));
    }

    public static ServerDescription member(ServerAddress address, ServerType type) {
        return ServerDescription.builder()
                .address(address)
                .type(type)
                .ok(true)
                .state(ServerConnectionState.CONNECTED)
                .maxWireVersion(25)
                .setName("rs")
                .hosts(Set.of(ONE.toString(), TWO.toString()))
                .primary(ONE.toString())
                .canonicalAddress(address.toString())
                .build();
    }

    public static MemberConnection connectionTo(ServerAddress member) {
        EmbeddedChannel channel = new EmbeddedChannel();
        MemberConnection connection = new MemberConnection(channel, member, false, Workers.inline());
        channel.pipeline().addLast(connection);
        return connection;
    }

    /** Has the member send a reply. */
    public static void say(MemberConnection member, int flags, String reply) {
        ((EmbeddedChannel) member.channel())
                .writeInbound(Unpooled.wrappedBuffer(
                        TestFrames.frame(Frames.OP_MSG, TestFrames.int32(flags), TestFrames.body(reply))));
    }

    public static String batch(String documents) {
        return "{cursor: {id: NumberLong(0), ns: 'a.b', firstBatch: [" + documents + "]}, ok: 1}";
    }

    public static Caller caller(String user) {
        return Caller.of(ACCOUNTS.identity(new Name(user, user.equals("boss") ? "admin" : "shop")));
    }

    public static Request request(String db, String command) {
        return RequestParser.parse(
                Unpooled.wrappedBuffer(TestFrames.message(
                        new byte[1], BsonView.encode(BsonDocument.parse(command).append("$db", new BsonString(db))))),
                200);
    }

    public static JudgedCommand judged(Request request, Caller caller) {
        Decision decision = Authorizer.decide(request.command(), caller, CommandTable.BUILT_IN, new Facts.Offline(V8));
        return JudgedCommand.of(request.command(), decision, caller, V8, Enforcement.ON);
    }

    public static JudgedCommand judged(String user, String db, String command) {
        return judged(request(db, command), caller(user));
    }

    public static CursorTable.Cursor cursor(long id, ServerAddress member, String owner) {
        return new CursorTable.Cursor(
                id, member, new Facts.OpenCursor(caller(owner).userIds(), null, "shop.a", List.of()), false);
    }

    /** The one message that has been written to a channel. */
    public static BsonDocument written(EmbeddedChannel channel) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        for (ByteBuf piece = channel.readOutbound(); piece != null; piece = channel.readOutbound()) {
            out.writeBytes(ByteBufUtil.getBytes(piece));
            piece.release();
        }
        return RequestParser.parse(Unpooled.wrappedBuffer(out.toByteArray()), 200)
                .command()
                .toDocument();
    }

    public static AccountService accounts(Path folder) {
        AccountService service = new AccountService(POLICY, LocalStore.open(folder), null);
        service.start();
        return service;
    }

    public static AuditLog noLog() {
        return new AuditLog(AuditLog.Level.OFF, null, Sink.standardOutput(), false, RunMarker.NONE);
    }

    public static int code(CompletableFuture<?> future) {
        Throwable failure = future.handle((result, thrown) -> thrown).join();
        return failure == null
                ? 0
                : ((CommandError) Delay.cause(failure))
                        .toReply()
                        .getNumber("code")
                        .intValue();
    }
}
