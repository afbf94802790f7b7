package dev.mongogate.server.simulation;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.AbstractChannel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelId;
import io.netty.channel.ChannelMetadata;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelConfig;
import io.netty.channel.DefaultChannelId;
import io.netty.channel.EventLoop;
import java.io.IOException;
import java.net.SocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.LongConsumer;

/**
 * The gate's end of a connection in memory, and the bytes on their way in both directions. They move in pieces of any size, and
 * the peer's receive buffer is small, so a slow peer holds the gate back.
 */
final class SimulatedSocket extends AbstractChannel implements Scheduler.Actor {
    private static final ChannelMetadata METADATA = new ChannelMetadata(false);
    private static final ChannelId ID = DefaultChannelId.newInstance();
    private static final int PEERS_BUFFER = 48 * 1024;

    private final Scheduler scheduler;
    private final ChannelConfig config = new DefaultChannelConfig(this);
    private final ByteBuf toGate = Unpooled.buffer();
    private final ByteBuf toPeer = Unpooled.buffer();
    private final ByteBuf readByPeer = Unpooled.buffer();
    private long written;
    private long taken;
    private boolean open = true;
    private boolean wantsToWrite;
    private boolean peerClosed;
    private boolean reset;

    /** Told of each write's place in the stream. */
    LongConsumer onWrite = offset -> {};

    SimulatedSocket(Scheduler scheduler, CountingAllocator allocator) {
        super(null, ID);
        this.scheduler = scheduler;
        config.setAllocator(allocator);
        scheduler.add(this);
    }

    // The peer's side.

    void send(byte[] bytes, int from, int to) {
        toGate.writeBytes(bytes, from, to - from);
    }

    int unreadByGate() {
        return toGate.readableBytes();
    }

    boolean hasInput() {
        return toPeer.isReadable() || hasMessage();
    }

    /** Reads some, and returns the next message if that is now whole. */
    ByteBuffer receive() {
        if (!hasMessage()) {
            readByPeer.writeBytes(toPeer, scheduler.someOf(toPeer.readableBytes()));
            toPeer.discardSomeReadBytes();
        }
        if (!hasMessage()) {
            return null;
        }
        byte[] message = new byte[readByPeer.getIntLE(0)];
        readByPeer.readBytes(message).discardReadBytes();
        taken += message.length;
        return ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN);
    }

    /** Where in the stream the peer's next message begins. */
    long nextOffset() {
        return taken;
    }

    /** What the peer has sent still arrives. */
    void closeByPeer() {
        peerClosed = true;
    }

    /** What is on its way to the gate is cut at any byte, and so is what is on its way to the peer. */
    void breakOff() {
        toGate.writerIndex(toGate.readerIndex() + scheduler.random.nextInt(toGate.readableBytes() + 1));
        toPeer.writerIndex(toPeer.readerIndex() + scheduler.random.nextInt(toPeer.readableBytes() + 1));
        peerClosed = true;
        reset = true;
    }

    boolean isBroken() {
        return reset;
    }

    // The gate's side. As with epoll, a hang-up is seen even while reading is off.

    @Override
    public long dueAt() {
        return isRegistered() && (canRead() || canWrite()) ? 0 : Scheduler.NEVER;
    }

    @Override
    public void step() {
        ((SimulatedLoop) eventLoop()).runNow(() -> {
            if (canWrite() && (!canRead() || scheduler.chance(2))) {
                wantsToWrite = false;
                ((Io) unsafe()).resumeWriting();
            } else if (toGate.isReadable()) {
                int count = scheduler.someOf(Math.min(toGate.readableBytes(), 64 * 1024));
                pipeline()
                        .fireChannelRead(alloc().directBuffer(count).writeBytes(toGate, count))
                        .fireChannelReadComplete();
                toGate.discardSomeReadBytes();
            } else {
                unsafe().close(voidPromise());
            }
        });
    }

    @Override
    public boolean isGone() {
        return !open;
    }

    private boolean canRead() {
        return peerClosed || (config.isAutoRead() && toGate.isReadable());
    }

    private boolean canWrite() {
        return wantsToWrite && toPeer.readableBytes() < PEERS_BUFFER;
    }

    private boolean hasMessage() {
        return readByPeer.readableBytes() >= 4 && readByPeer.readableBytes() >= readByPeer.getIntLE(0);
    }

    @Override
    protected Object filterOutboundMessage(Object message) {
        onWrite.accept(written);
        written += ((ByteBuf) message).readableBytes();
        return message;
    }

    @Override
    protected void doWrite(ChannelOutboundBuffer pending) throws IOException {
        if (reset && scheduler.chance(2)) {
            throw new IOException("connection reset");
        }
        for (ByteBuf bytes = (ByteBuf) pending.current(); bytes != null; bytes = (ByteBuf) pending.current()) {
            int count = peerClosed
                    ? bytes.readableBytes()
                    : Math.min(bytes.readableBytes(), PEERS_BUFFER - toPeer.readableBytes());
            if (!peerClosed) {
                toPeer.writeBytes(bytes, bytes.readerIndex(), count);
            }
            if (bytes.skipBytes(count).isReadable()) {
                wantsToWrite = true;
                return;
            }
            pending.remove();
        }
    }

    private final class Io extends AbstractUnsafe {
        void resumeWriting() {
            super.flush0();
        }

        @Override
        public void connect(SocketAddress remote, SocketAddress local, ChannelPromise promise) {
            promise.setSuccess();
        }
    }

    @Override
    protected AbstractUnsafe newUnsafe() {
        return new Io();
    }

    @Override
    protected boolean isCompatible(EventLoop loop) {
        return loop instanceof SimulatedLoop;
    }

    @Override
    protected void doClose() {
        open = false;
    }

    @Override
    protected void doDisconnect() {
        doClose();
    }

    @Override
    protected void doBind(SocketAddress address) {
        throw new UnsupportedOperationException();
    }

    @Override
    protected void doBeginRead() {
        // Reading follows autoRead alone.
    }

    @Override
    protected SocketAddress localAddress0() {
        return null;
    }

    @Override
    protected SocketAddress remoteAddress0() {
        return null;
    }

    @Override
    public ChannelConfig config() {
        return config;
    }

    @Override
    public boolean isOpen() {
        return open;
    }

    @Override
    public boolean isActive() {
        return open;
    }

    @Override
    public ChannelMetadata metadata() {
        return METADATA;
    }
}
