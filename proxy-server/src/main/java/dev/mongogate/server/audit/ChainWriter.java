package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.logfile.Chain;
import dev.mongogate.server.logfile.LogEnd;
import dev.mongogate.server.logfile.SealKey;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Numbers and chains records as it writes them, seals them, and rotates the file between two of them. The chain moves on only
 * once a write has succeeded, so a failure leaves no hole in it. The log's thread uses it.
 */
final class ChainWriter {
    private static final Logger LOG = LoggerFactory.getLogger(ChainWriter.class);

    /** Half of the ten seconds that are promised, which leaves time for a slow disk. */
    private static final long SEAL_AFTER_NANOS = TimeUnit.SECONDS.toNanos(5);

    private static final int BATCH_BYTES = 256 * 1024;
    private static final int SEAL_BYTES = 500;

    private final Sink sink;
    private final @Nullable SealKey key;
    private final RunMarker marker;
    private final Chain chain = new Chain();
    private final AtomicLong bytesWritten = new AtomicLong();
    private final AtomicLong clientBytes = new AtomicLong();
    private final AtomicLong filesBegun = new AtomicLong();
    private final long writtenUpTo;
    private byte[] batch = new byte[2 * BATCH_BYTES];
    private Chain.Link head;
    private Chain.Link synced;
    private @Nullable Long unsealedSince;
    /** Retention and snapshots follow a rotation, and would go on for ever if they could cause the next. */
    private boolean hasOnlyOwnRecords;

    /** Goes on where the log, or else the marker, says that the chain ended. */
    ChainWriter(Sink sink, @Nullable SealKey key, RunMarker marker) {
        this.sink = sink;
        this.key = key;
        this.marker = marker;
        LogEnd end = sink.end();
        RunMarker.Position saved = marker.positionOf(sink.name());
        if (saved == null || (end != null && isBelieved(end, saved))) {
            this.head = end == null ? Chain.Link.START : end.link();
            this.synced = head;
        } else {
            this.head = saved.issued();
            this.synced = saved.synced();
        }
        this.writtenUpTo = head.equals(synced) ? -1 : synced.seq();
        marker.notePosition(sink.name(), new RunMarker.Position(synced, head));
    }

    /**
     * A crash may leave records beyond the marker, and a torn line after them. After a clean stop such lines are not the gate's,
     * and must not be sealed, unless its own key shows that the marker is an old one.
     */
    private boolean isBelieved(LogEnd end, RunMarker.Position saved) {
        long last = end.link().seq();
        if (marker.inherited().uncounted()) {
            return last >= saved.synced().seq();
        }
        long issued = saved.issued().seq();
        if (last > issued && key != null && !end.isSealedAfter(issued, key.publicKey())) {
            LOG.warn("Someone has added to the access log since the gate stopped. verify will name the place.");
            return false;
        }
        return last > saved.synced().seq();
    }

    /** If the last run may have given out numbers that never reached the log: the last that surely did. Otherwise -1. */
    long writtenUpTo() {
        return writtenUpTo;
    }

    long bytesWritten() {
        return bytesWritten.get();
    }

    long clientBytes() {
        return clientBytes.get();
    }

    long filesBegun() {
        return filesBegun.get();
    }

    /** Empties the queue. After a failure it still has what is not in the log. */
    void write(RecordQueue records) throws IOException {
        while (!records.isEmpty()) {
            if (!writeBatch(records)) {
                seal("rotation");
                sync();
                sink.rotate();
                hasOnlyOwnRecords = true;
            }
        }
        if (batch.length > 2 * BATCH_BYTES) {
            batch = new byte[2 * BATCH_BYTES];
        }
    }

    void writeOwn(JsonBuffer record) throws IOException {
        RecordQueue one = new RecordQueue(record.size() + Integer.BYTES);
        one.add(record, true);
        write(one);
    }

    boolean isSealDue() {
        return unsealedSince != null && System.nanoTime() - unsealedSince >= SEAL_AFTER_NANOS;
    }

    /** Does nothing without a key, or if all is sealed. */
    void seal(String reason) throws IOException {
        if (key == null || unsealedSince == null) {
            return;
        }
        JsonBuffer record = Records.seal(reason, key.publicKey().id());
        byte[] line = Arrays.copyOf(record.array(), record.size() + Chain.MAX_GROWTH);
        int end = Chain.link(line, record.size(), head.seq() + 1, head.hash().getBytes(US_ASCII));
        byte[] signed = (key.sign(new String(line, 0, end - 1, UTF_8)) + "\n").getBytes(UTF_8);
        chain.add(signed, 0, signed.length - 1);
        byte[] hash = chain.finish();
        sink.room();
        commit(signed, signed.length, head.seq() + 1, hash);
        unsealedSince = null;
    }

    void sync() throws IOException {
        if (!synced.equals(head)) {
            sink.sync();
            noteSynced();
        }
    }

    /** The last seal says that the gate stopped here, so it is written even if the one before it covers all. */
    void close() throws IOException {
        try (sink) {
            if (bytesWritten() > 0) {
                unsealedSince = System.nanoTime();
                seal("exit");
                sync();
            }
        }
    }

    /** False if the file has no room for the first record. */
    private boolean writeBatch(RecordQueue records) throws IOException {
        long room = sink.room() - (key == null ? 0 : SEAL_BYTES);
        byte[] prev = head.hash().getBytes(US_ASCII);
        long seq = head.seq();
        long ofClients = 0;
        int size = 0;
        int place = records.first();
        for (; records.has(place) && size < BATCH_BYTES; place = records.after(place)) {
            int length = records.length(place);
            boolean own = records.isOwn(place);
            int most = size + length + Chain.MAX_GROWTH;
            boolean staysAnyway = (size == 0 && sink.isEmpty()) || (hasOnlyOwnRecords && ofClients == 0 && own);
            if (most > room && !staysAnyway) {
                break;
            }
            batch = most <= batch.length ? batch : Arrays.copyOf(batch, most);
            records.copy(place, batch, size);
            int end = Chain.link(batch, size + length, ++seq, prev);
            chain.add(batch, size, end - 1);
            prev = chain.finish();
            ofClients += own ? 0 : end - size;
            size = end;
        }
        if (size == 0) {
            return false;
        }
        commit(batch, size, seq, prev);
        records.removeBefore(place);
        clientBytes.addAndGet(ofClients);
        hasOnlyOwnRecords &= ofClients == 0;
        if (key != null && unsealedSince == null) {
            unsealedSince = System.nanoTime();
        }
        return true;
    }

    /** The marker hears of the numbers first, so that none is given out twice after a crash. */
    private void commit(byte[] lines, int size, long lastSeq, byte[] lastHash) throws IOException {
        Chain.Link next = new Chain.Link(lastSeq, new String(lastHash, US_ASCII));
        boolean begins = sink.isEmpty();
        marker.notePosition(sink.name(), new RunMarker.Position(synced, next));
        try {
            sink.write(ByteBuffer.wrap(lines, 0, size));
        } catch (IOException e) {
            marker.notePosition(sink.name(), new RunMarker.Position(synced, head));
            throw e;
        }
        head = next;
        bytesWritten.addAndGet(size);
        filesBegun.addAndGet(begins ? 1 : 0);
        if (!sink.needsSync()) {
            noteSynced();
        }
    }

    private void noteSynced() {
        synced = head;
        marker.notePosition(sink.name(), new RunMarker.Position(synced, head));
    }
}
