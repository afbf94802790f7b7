package dev.mongogate.server.wire;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdException;
import dev.mongogate.core.bson.MalformedMessage;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.xerial.snappy.Snappy;
import org.xerial.snappy.SnappyError;

/** OP_COMPRESSED. Requests are unpacked, so that what is judged is what is forwarded. */
public final class Compression {
    /** In the order of their numbers, from 1. */
    public static final List<String> NAMES = List.of("snappy", "zlib", "zstd");

    public static final int NONE = 0;

    static final int SIZE_OFFSET = 20;
    static final int HEADER_SIZE = 25;
    private static final int ORIGINAL_OPCODE_OFFSET = 16;
    private static final int COMPRESSOR_OFFSET = 24;

    private static final Logger LOG = LoggerFactory.getLogger(Compression.class);
    private static final Map<String, Boolean> LOADED = new ConcurrentHashMap<>();

    private Compression() {}

    /** Whether it is known, and its native library loads on this host. That is tried when a client first asks for it. */
    public static boolean isAvailable(String name) {
        return NAMES.contains(name) && LOADED.computeIfAbsent(name, Compression::loads);
    }

    private static boolean loads(String name) {
        try {
            return switch (name) {
                case "snappy" -> Snappy.maxCompressedLength(1) > 0;
                case "zstd" -> Zstd.compressBound(1) > 0;
                default -> true;
            };
        } catch (LinkageError | SnappyError e) {
            LOG.warn(
                    "{} is not offered, since its library does not load from {}. Name a folder that is not mounted noexec, as with JAVA_OPTS=-Djava.io.tmpdir=FOLDER.",
                    name,
                    System.getProperty("java.io.tmpdir"));
            return false;
        }
    }

    public static boolean isCompressed(ByteBuf frame) {
        return frame.getIntLE(Frames.OPCODE_OFFSET) == Frames.OP_COMPRESSED;
    }

    /** The number of the compressor that a frame came in. */
    public static int compressorOf(ByteBuf frame) {
        int named = isCompressed(frame) ? frame.getByte(COMPRESSOR_OFFSET) : NONE;
        return named > 0 && named <= NAMES.size() && isAvailable(NAMES.get(named - 1)) ? named : NONE;
    }

    /** More than any compressor makes of a message of this size. */
    static int packedSizeLimit(int size) {
        return HEADER_SIZE + size + size / 6 + 128;
    }

    /** The compressed message, in a new buffer, at mongod's levels. The plain one must be direct, and is left to the caller. */
    public static ByteBuf pack(ByteBuf plain, int compressor, ByteBufAllocator allocator) throws IOException {
        int size = plain.writerIndex() - Frames.HEADER_SIZE;
        ByteBuf packed = allocator.directBuffer(packedSizeLimit(size));
        try {
            packed.writeIntLE(0)
                    .writeBytes(plain, 4, 8)
                    .writeIntLE(Frames.OP_COMPRESSED)
                    .writeIntLE(plain.getIntLE(Frames.OPCODE_OFFSET))
                    .writeIntLE(size)
                    .writeByte(compressor);
            ByteBuffer source = plain.nioBuffer(Frames.HEADER_SIZE, size).slice();
            ByteBuffer target =
                    packed.nioBuffer(HEADER_SIZE, packed.writableBytes()).slice();
            int length = HEADER_SIZE
                    + switch (compressor) {
                        case 1 -> Snappy.compress(source, target);
                        case 2 -> deflate(source, target);
                        default -> Zstd.compress(target, source, Zstd.defaultCompressionLevel());
                    };
            return packed.setIntLE(0, length).writerIndex(length).retain();
        } finally {
            packed.release();
        }
    }

    /** What a frame from {@link FrameReader}, which has checked it against the limit, says that it unpacks to. */
    public static int declaredSize(ByteBuf frame) {
        return frame.getIntLE(SIZE_OFFSET);
    }

    /** The plain frame, in a new buffer. The compressed one must be direct, and is left to the caller. */
    public static ByteBuf unpack(ByteBuf frame, ByteBufAllocator allocator) {
        int size = declaredSize(frame);
        int length = Frames.HEADER_SIZE + size;
        ByteBuf plain = allocator.directBuffer(length, length);
        try {
            plain.writeIntLE(length).writeBytes(frame, 4, 8).writeIntLE(frame.getIntLE(ORIGINAL_OPCODE_OFFSET));
            ByteBuffer packed = frame.nioBuffer(HEADER_SIZE, frame.writerIndex() - HEADER_SIZE)
                    .slice();
            ByteBuffer target = plain.nioBuffer(Frames.HEADER_SIZE, size).slice();
            if (!fills(frame.getByte(COMPRESSOR_OFFSET), packed, target)) {
                throw new MalformedMessage("a compressed message does not unpack to the size that it declares");
            }
            return plain.writerIndex(length).retain();
        } catch (IOException | DataFormatException | ZstdException e) {
            throw new MalformedMessage("a compressed message is corrupt");
        } finally {
            plain.release();
        }
    }

    private static boolean fills(int compressor, ByteBuffer packed, ByteBuffer target)
            throws IOException, DataFormatException {
        int size = target.remaining();
        if (compressor > 0 && compressor <= NAMES.size() && !isAvailable(NAMES.get(compressor - 1))) {
            throw new MalformedMessage("the compressor " + NAMES.get(compressor - 1) + " was not offered");
        }
        return switch (compressor) {
            case 0 -> packed.remaining() == size && !target.put(packed).hasRemaining();
            // Snappy writes as much as its own header says, whatever room there is.
            case 1 -> Snappy.uncompressedLength(packed) == size && Snappy.uncompress(packed, target) == size;
            case 2 -> inflate(packed, target);
            case 3 -> Zstd.decompress(target, packed) == size;
            default -> throw new MalformedMessage("unknown compressor " + compressor);
        };
    }

    private static int deflate(ByteBuffer source, ByteBuffer target) {
        Deflater deflater = new Deflater();
        try {
            deflater.setInput(source);
            deflater.finish();
            return deflater.deflate(target);
        } finally {
            deflater.end();
        }
    }

    private static boolean inflate(ByteBuffer packed, ByteBuffer target) throws DataFormatException {
        Inflater inflater = new Inflater();
        try {
            inflater.setInput(packed);
            inflater.inflate(target);
            return !target.hasRemaining() && inflater.inflate(new byte[1]) == 0 && inflater.finished();
        } finally {
            inflater.end();
        }
    }
}
