package dev.mongogate.server.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReplyPackerTest {
    private final Deque<Runnable> work = new ArrayDeque<>();

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void repliesInAnyPiecesComeOutWholeAndInOrder(int compressor) {
        MemoryBudget budget = new MemoryBudget(1 << 20);
        EmbeddedChannel channel = channel(budget, compressor);
        Random random = new Random(compressor);
        List<byte[]> replies = Stream.of(10, 100_000, 50, 400_000, 40_000, 0)
                .map(size -> reply(size, random))
                .toList();
        ByteBuf all = Unpooled.wrappedBuffer(replies.toArray(byte[][]::new));
        while (all.isReadable()) {
            channel.writeAndFlush(all.readRetainedSlice(
                    Math.min(all.readableBytes(), 1 + random.nextInt(random.nextBoolean() ? 3 : 9000))));
        }
        all.release();
        channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
        assertThat(List.of(channel.isOpen(), channel.isWritable())).containsExactly(true, false);
        finishWork(channel);

        ByteBuf sent = Unpooled.directBuffer();
        for (ByteBuf piece = channel.readOutbound(); piece != null; piece = channel.readOutbound()) {
            sent.writeBytes(piece);
            piece.release();
        }
        for (byte[] reply : replies) {
            ByteBuf frame = sent.readSlice(sent.getIntLE(sent.readerIndex()));
            assertThat(Compression.compressorOf(frame))
                    .as("with room for %d", reply.length)
                    .isEqualTo(reply.length < 400_000 ? compressor : 0);
            ByteBuf plain =
                    Compression.isCompressed(frame) ? Compression.unpack(frame, channel.alloc()) : frame.retain();
            assertThat(ByteBufUtil.getBytes(plain)).isEqualTo(reply);
            plain.release();
        }
        assertThat(List.of(sent.isReadable(), sent.release(), channel.isOpen(), budget.used()))
                .containsExactly(false, true, false, 0L);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void aClientThatLeavesTakesNoMemoryWithIt(int missingBytes) {
        MemoryBudget budget = new MemoryBudget(1 << 20);
        EmbeddedChannel channel = channel(budget, 3);
        byte[] reply = reply(100_000, new Random(1));
        channel.writeAndFlush(Unpooled.wrappedBuffer(reply, 0, reply.length - missingBytes));
        assertThat(budget.used()).isPositive();
        channel.close();
        finishWork(channel);
        assertThat(budget.used()).isZero();
    }

    private EmbeddedChannel channel(MemoryBudget budget, int compressor) {
        ReplyPacker packer = new ReplyPacker(budget, work::add);
        packer.use(compressor);
        return new EmbeddedChannel(packer);
    }

    private void finishWork(EmbeddedChannel channel) {
        while (!work.isEmpty()) {
            work.remove().run();
            channel.runPendingTasks();
        }
    }

    /** Random bytes, which grow when they are compressed. */
    private static byte[] reply(int size, Random random) {
        byte[] body = new byte[size];
        random.nextBytes(body);
        return TestFrames.frame(Frames.OP_MSG, new byte[5], body);
    }
}
