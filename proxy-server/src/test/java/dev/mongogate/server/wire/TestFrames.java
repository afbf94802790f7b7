package dev.mongogate.server.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.zip.DeflaterInputStream;
import org.bson.BsonDocument;

/** Builds frames byte by byte. */
public final class TestFrames {
    private TestFrames() {}

    public static byte[] document(String json) {
        return BsonView.encode(BsonDocument.parse(json));
    }

    public static byte[] int32(int value) {
        return ByteBuffer.allocate(4)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(value)
                .array();
    }

    public static byte[] join(byte[]... parts) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        Arrays.stream(parts).forEach(out::writeBytes);
        return out.toByteArray();
    }

    public static byte[] frame(int opcode, byte[]... parts) {
        byte[] payload = join(parts);
        return join(int32(16 + payload.length), int32(1), int32(0), int32(opcode), payload);
    }

    public static byte[] body(String json) {
        return join(new byte[1], document(json));
    }

    public static byte[] sequence(String name, String json) {
        byte[] content = join((name + "\0").getBytes(UTF_8), document(json));
        return join(new byte[] {1}, int32(content.length + 4), content);
    }

    public static byte[] message(byte[]... sections) {
        return frame(Frames.OP_MSG, int32(0), join(sections));
    }

    public static byte[] query(String namespace, String json) {
        return frame(
                Frames.OP_QUERY, int32(0), (namespace + "\0").getBytes(UTF_8), int32(0), int32(-1), document(json));
    }

    public static byte[] compressed(int compressor, byte[] message, int sizeError) throws IOException {
        byte[] payload = Arrays.copyOfRange(message, 16, message.length);
        byte[] packed = switch (compressor) {
            case 1 -> org.xerial.snappy.Snappy.compress(payload);
            case 2 -> new DeflaterInputStream(new ByteArrayInputStream(payload)).readAllBytes();
            case 3 -> com.github.luben.zstd.Zstd.compress(payload);
            default -> payload;
        };
        return frame(
                Frames.OP_COMPRESSED,
                Arrays.copyOfRange(message, 12, 16),
                int32(payload.length + sizeError),
                new byte[] {(byte) compressor},
                packed);
    }

    /** Renames a field in place, to make the repeats that no encoder would. */
    public static byte[] renamed(byte[] bytes, String from, String to) {
        return new String(bytes, ISO_8859_1).replace(from, to).getBytes(ISO_8859_1);
    }
}
