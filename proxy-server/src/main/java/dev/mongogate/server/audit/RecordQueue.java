package dev.mongogate.server.audit;

import java.nio.ByteBuffer;

/** Records in the order in which they are to be written, each behind its length. It is filled, and then emptied. */
final class RecordQueue {
    private ByteBuffer bytes;
    private int start;

    RecordQueue(int capacity) {
        this.bytes = ByteBuffer.allocateDirect(capacity);
    }

    /** An own record is one of the gate's events. Those are never dropped. */
    void add(JsonBuffer line, boolean own) {
        int needed = Integer.BYTES + line.size();
        if (bytes.remaining() < needed) {
            bytes = ByteBuffer.allocateDirect(2 * (bytes.position() + needed)).put(bytes.flip());
        }
        bytes.putInt(own ? -line.size() : line.size()).put(line.array(), 0, line.size());
    }

    int size() {
        return bytes.position() - start;
    }

    boolean isEmpty() {
        return size() == 0;
    }

    /** The place of the first record. */
    int first() {
        return start;
    }

    boolean has(int place) {
        return place < bytes.position();
    }

    int after(int place) {
        return place + Integer.BYTES + length(place);
    }

    int length(int place) {
        return Math.abs(bytes.getInt(place));
    }

    boolean isOwn(int place) {
        return bytes.getInt(place) < 0;
    }

    void copy(int place, byte[] target, int at) {
        bytes.get(place + Integer.BYTES, target, at, length(place));
    }

    void removeBefore(int place) {
        start = place;
        if (isEmpty()) {
            start = 0;
            bytes.clear();
        }
    }

    long countOfClients() {
        long count = 0;
        for (int place = start; has(place); place = after(place)) {
            count += isOwn(place) ? 0 : 1;
        }
        return count;
    }

    /** Keeps only the gate's own, and returns how many went. */
    long dropClients() {
        long count = countOfClients();
        int kept = 0;
        for (int place = start, next; has(place); place = next) {
            next = after(place);
            if (isOwn(place)) {
                bytes.put(kept, bytes, place, next - place);
                kept += next - place;
            }
        }
        start = 0;
        bytes.position(kept);
        return count;
    }
}
