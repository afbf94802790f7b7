package dev.mongogate.server.route;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.connection.ServerType;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.wire.Request;
import io.netty.channel.embedded.EmbeddedChannel;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RouterTest {
    private static final String SECONDARY = "$readPreference: {mode: 'secondary'}";

    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final EmbeddedChannel client = new EmbeddedChannel();
    private Caller caller = Fakes.caller("ann");
    private final Router router = new Router(
            cluster,
            new Pool(cluster, new Pool.Options(0, Duration.ZERO)),
            new Router.Origin(client.eventLoop(), Fakes.PEER, new ClientInfo(), client::close, () -> true),
            () -> caller);

    @ParameterizedTest(name = "{0} goes to {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {find: 'a'}                                   | one
            {find: 'a', %s}                               | two
            {find: 'a', autocommit: false, %s}            | one
            {aggregate: 'a', pipeline: [{$out: 'b'}], %s} | one
            {insert: 'a', %s}                             | one
            {getMore: NumberLong(1), collection: 'a'}     | two
            {getLastError: 1}                             | two
            """)
    void aRowAndAReadPreferenceChooseTheMember(String command, String host) {
        Request request = Fakes.request("shop", command.formatted(SECONDARY));
        Route route = Route.of(Fakes.cleared(request, caller), request, cluster.topology(), Fakes.TWO, Fakes.TWO);
        assertThat(acquire(route).join().member().getHost()).isEqualTo(host);
    }

    @Test
    void aConnectionIsKeptForItsUserAlone() {
        MemberConnection anns = acquire(Route.PRIMARY).join();
        assertThat(acquire(Route.PRIMARY).join()).isSameAs(anns);
        caller = Fakes.caller("bob");
        assertThat(acquire(Route.PRIMARY).join()).isNotSameAs(anns);
        assertThat(anns.isOpen()).isFalse();
        assertThat(cluster.handshakes.get(1).toJson()).contains("bob");
    }

    @Test
    void withoutAPrimaryAWriteFailsAndALostUnacknowledgedOneClosesTheClient() {
        MemberConnection primary = acquire(Route.PRIMARY).join();
        router.noteSent(primary, Residue.UNACKNOWLEDGED);
        primary.channel().close();
        assertThat(client.isOpen()).isFalse();
        cluster.topology = Fakes.replicaSet(Fakes.member(Fakes.TWO, ServerType.REPLICA_SET_SECONDARY));
        assertThat(Fakes.code(router.acquire(Route.PRIMARY))).isEqualTo(6);
    }

    private CompletableFuture<MemberConnection> acquire(Route route) {
        CompletableFuture<MemberConnection> acquired = router.acquire(route);
        client.runPendingTasks();
        assertThat(acquired).isDone();
        return acquired;
    }
}
