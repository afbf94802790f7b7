package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.util.HexFormat;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the host around the gate may be like. */
class HostIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void aCompressorWhoseLibraryDoesNotLoadIsNotOffered() throws Exception {
        // No library can be unpacked below a file, which fails as a mount with noexec does.
        List<String> java = List.of(Child.jdkTool("java"), "-Djava.io.tmpdir=" + scene.file("no-folder", ""));
        Proxy proxy = new Proxy(scene.folder, java, "embedded");
        scene.<AutoCloseable>keep(proxy::kill);
        scene.keep(proxy.firstAdmin());
        BsonDocument hello = scene.keep(new Wire(proxy.port))
                .must("admin", "{isMaster: 1, compression: ['snappy', 'zstd', 'zlib']}");
        assertThat(hello.getArray("compression")).containsExactly(new BsonString("zlib"));
        assertThat(proxy.output()).contains("snappy is not offered", "zstd is not offered");
        assertThat(scene.keep(proxy.client("boss:pw", "?compressors=zstd,snappy"))
                        .getDatabase("shop")
                        .getCollection("a")
                        .countDocuments())
                .isZero();

        Wire insisting = scene.keep(new Wire(proxy.port));
        insisting.send(Wire.frame(2012, Wire.OP_MSG, 30, new byte[] {3}, new byte[20]));
        assertThat(insisting.isHungUpOn()).isTrue();
        assertThat(proxy.output()).doesNotContain("Closing the connection");
    }

    @Test
    void aHealthCheckMayBeginWithAProxyHeader() throws Exception {
        Proxy proxy = scene.proxy("embedded");
        String signature = "0d0a0d0a000d0a515549540a";
        for (byte[] header : List.of(
                new byte[0],
                "PROXY TCP4 10.0.0.1 10.0.0.2 1000 2000\r\n".getBytes(UTF_8),
                "PROXY UNKNOWN\r\n".getBytes(UTF_8),
                HexFormat.of().parseHex(signature + "20000000"),
                HexFormat.of().parseHex(signature + "2111000c0a0000010a00000203e807d0"))) {
            ByteArrayOutputStream request = new ByteArrayOutputStream();
            request.writeBytes(header);
            request.writeBytes("GET /readyz HTTP/1.0\r\n\r\n".getBytes(UTF_8));
            try (Wire wire = new Wire(proxy.port + 4)) {
                wire.send(request.toByteArray());
                assertThat(wire.socket.getInputStream())
                        .asString(UTF_8)
                        .startsWith("HTTP/1.1 200")
                        .endsWith("ready\n");
            }
        }
    }
}
