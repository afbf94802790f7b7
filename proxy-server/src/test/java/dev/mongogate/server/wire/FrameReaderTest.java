package dev.mongogate.server.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.bson.MalformedMessage;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FrameReaderTest {
    private final UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
    private final MemoryBudget budget = new MemoryBudget(100_000);
    private final FrameReader reader = new FrameReader(allocator, budget);

    @AfterEach
    void nothingIsLeftHeld() {
        reader.close();
        assertThat(allocator.metric().usedDirectMemory()).isZero();
        assertThat(budget.used()).isZero();
    }

    @ParameterizedTest(name = "pieces of {0}")
    @ValueSource(ints = {1, 3, 16, 17, 100, 100_000})
    void cutsFramesHoweverTheyArrive(int piece) throws IOException {
        byte[] small = TestFrames.message(TestFrames.body("{ping: 1}"));
        List<byte[]> frames = List.of(
                small, TestFrames.compressed(2, small, 0), TestFrames.frame(Frames.OP_MSG, new byte[20_000]), small);
        byte[] stream = TestFrames.join(frames.toArray(byte[][]::new));
        List<byte[]> cut = new ArrayList<>();
        for (int position = 0; position < stream.length; ) {
            ByteBuf space =
                    Objects.requireNonNullElseGet(reader.lendSpace(), () -> allocator.directBuffer(piece, piece));
            int count = Math.min(Math.min(piece, space.writableBytes()), stream.length - position);
            reader.add(space.writeBytes(stream, position, count));
            position += count;
            for (ByteBuf frame = reader.next(30_000); frame != null; frame = reader.next(30_000)) {
                cut.add(ByteBufUtil.getBytes(frame));
                frame.release();
                reader.releaseReservation();
            }
        }
        assertThat(cut).containsExactlyElementsOf(frames);
    }

    @ParameterizedTest
    @ValueSource(ints = {-1, 0, 15, 30_001})
    void refusesALengthFromItsFourBytes(int length) {
        reader.add(allocator.directBuffer().writeIntLE(length));
        assertThatThrownBy(() -> reader.next(30_000)).isInstanceOf(MalformedMessage.class);
    }

    @Test
    void waitsUntilTheBudgetHasRoom() {
        budget.charge(90_000);
        reader.add(allocator.directBuffer().writeBytes(TestFrames.frame(Frames.OP_MSG, new byte[20_000]), 0, 100));
        assertThat(reader.next(30_000)).isNull();
        assertThat(reader.isWaitingForMemory() && budget.isShort()).isTrue();
        budget.release(90_000);
        reader.next(30_000);
        assertThat(budget.used()).isEqualTo(20_016);
    }

    @ParameterizedTest(name = "compressor {0}")
    @ValueSource(ints = {0, 1, 2, 3})
    void unpacksOnlyToTheDeclaredSize(int compressor) throws IOException {
        byte[] message = TestFrames.message(TestFrames.body("{find: '" + "a".repeat(500) + "'}"));
        for (int error : new int[] {0, -5, 5}) {
            ByteBuf packed = allocator.directBuffer().writeBytes(TestFrames.compressed(compressor, message, error));
            if (error == 0) {
                ByteBuf plain = Compression.unpack(packed, allocator);
                assertThat(ByteBufUtil.getBytes(plain)).isEqualTo(message);
                plain.release();
            } else {
                assertThatThrownBy(() -> Compression.unpack(packed, allocator)).isInstanceOf(MalformedMessage.class);
            }
            packed.release();
        }
    }
}
