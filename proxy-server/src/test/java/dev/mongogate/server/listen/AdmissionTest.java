package dev.mongogate.server.listen;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.server.Fakes;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;

class AdmissionTest {
    @Test
    void aProxyHeaderNamesThePeerAndAnythingElseClosesTheConnection() {
        List<Peer> admitted = new ArrayList<>();
        for (String first : List.of("PROXY TCP4 10.0.0.7 10.0.0.1 9 27018\r\n", "a message that is no header\r\n")) {
            EmbeddedChannel channel = new EmbeddedChannel();
            ProxyHeader.await(channel, Fakes.PEER, Duration.ofMinutes(1), admitted::add);
            channel.writeInbound(Unpooled.wrappedBuffer(first.getBytes(US_ASCII)));
            assertThat(channel.isOpen()).isEqualTo(first.startsWith("PROXY"));
            channel.finishAndReleaseAll();
        }
        assertThat(admitted).map(Peer::remote).containsExactly(new InetSocketAddress("10.0.0.7", 9));
    }

    @Test
    void aMemberKeepsItsPortAndNewOnesFollowByName() {
        MemberPorts ports = new MemberPorts(List.of(Fakes.TWO), "gate", 100);
        assertThat(ports.update(new Fakes.TwoMembers().topology())).containsExactly(Fakes.TWO, Fakes.ONE);
        assertThat(ports.advertised(Fakes.ONE, Fakes.PEER.local())).isEqualTo("gate:101");
    }

    @Test
    void theTagForTheBackendFitsWhateverTheClientCallsItself() {
        ClientInfo info = new ClientInfo();
        info.introduce(BsonDocument.parse(
                "{application: {name: '%1$s'}, driver: {name: '%1$s', version: '%1$s'}, mongogate: {users: []}}"
                        .formatted("x".repeat(300))));
        BsonDocument metadata = info.metadata(Fakes.caller("ann"), "127.0.0.2:5");
        assertThat(BsonView.encode(metadata).length).isLessThanOrEqualTo(512);
        assertThat(metadata.getDocument("mongogate").get("effectiveUsers"))
                .isEqualTo(BsonArray.parse("[{user: 'ann', db: 'shop'}]"));
    }
}
