package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.logfile.Chain;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A small file that says whether the gate is running and how many lost records the log does not mention yet, so that the
 * next start can record the gap. A second line says where the chain ends, for a log that cannot be read back. It has one size and is overwritten in place, which a full disk still allows. Gates that
 * share a folder each lock a file of their own.
 */
public final class RunMarker implements AutoCloseable {
    public static final RunMarker NONE = new RunMarker(null, Gap.NONE, "");

    private static final Logger LOG = LoggerFactory.getLogger(RunMarker.class);
    private static final int SIZE = 64;
    private static final Pattern LINE = Pattern.compile("(open|closed) lost=(\\d{1,18}) *\n");

    private static final int POSITION_SIZE = 192;
    private static final Pattern POSITION =
            Pattern.compile("log=(\\w+) synced=(\\d{1,18}):([0-9a-f]{32}) issued=(\\d{1,18}):([0-9a-f]{32}) *\n");

    private final @Nullable FileChannel file;
    private final Gap inherited;
    private final String inheritedPosition;
    private @Nullable Gap written;
    private boolean complained;

    /** Lost records. There may be more than were counted. */
    record Gap(long records, boolean uncounted) {
        static final Gap NONE = new Gap(0, false);
    }

    /** The last record that is surely in the log, and the last that may be. */
    record Position(Chain.Link synced, Chain.Link issued) {}

    private RunMarker(@Nullable FileChannel file, Gap inherited, String inheritedPosition) {
        this.inheritedPosition = inheritedPosition;
        this.file = file;
        this.inherited = inherited;
    }

    /** Of the markers that no running gate holds, takes that of this log, since gates start in any order; or else the first. */
    public static RunMarker open(Path folder, Sink log) throws IOException {
        PrivateFiles.createFolder(folder);
        RunMarker marker = null;
        for (int slot = 1; marker == null && Files.isWritable(path(folder, slot)); slot++) {
            marker = take(path(folder, slot), "log=" + id(log.name()) + " ");
        }
        for (int slot = 1; marker == null; slot++) {
            marker = take(path(folder, slot), "");
        }
        return marker;
    }

    private static Path path(Path folder, int slot) {
        return folder.resolve(".mongogate-run-" + slot);
    }

    /** Null if its second line begins otherwise, or a running gate holds it. */
    private static @Nullable RunMarker take(Path path, String positionStart) throws IOException {
        FileChannel file =
                PrivateFiles.open(path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
        try {
            if (read(file, SIZE, POSITION_SIZE).startsWith(positionStart) && PrivateFiles.tryLock(file)) {
                return new RunMarker(file, readGap(file), read(file, SIZE, POSITION_SIZE));
            }
        } catch (IOException e) {
            file.close();
            throw e;
        }
        file.close();
        return null;
    }

    /** What the last run lost and could not record. */
    Gap inherited() {
        return inherited;
    }

    /** Where the last run left this log; null if it wrote another, or did not say. */
    @Nullable
    Position positionOf(String log) {
        Matcher line = POSITION.matcher(inheritedPosition);
        return line.matches() && line.group(1).equals(id(log))
                ? new Position(
                        new Chain.Link(Long.parseLong(line.group(2)), line.group(3)),
                        new Chain.Link(Long.parseLong(line.group(4)), line.group(5)))
                : null;
    }

    /** Sets what the next start is to record if nothing more is written here. */
    synchronized void leave(Gap gap) {
        if (!gap.equals(written)
                && write((gap.uncounted ? "open" : "closed") + " lost=" + gap.records, 0, SIZE, true)) {
            written = gap;
        }
    }

    /** It is not synced. After a power cut it may be behind the log, which is then believed. */
    synchronized void notePosition(String log, Position position) {
        write(
                "log=" + id(log) + " synced=" + position.synced.seq() + ":" + position.synced.hash() + " issued="
                        + position.issued.seq() + ":" + position.issued.hash(),
                SIZE,
                POSITION_SIZE,
                false);
    }

    private boolean write(String line, int offset, int size, boolean sync) {
        if (file == null) {
            return false;
        }
        ByteBuffer bytes = US_ASCII.encode(line + " ".repeat(size - 1 - line.length()) + "\n");
        try {
            while (bytes.hasRemaining()) {
                file.write(bytes, (long) offset + bytes.position());
            }
            if (sync) {
                file.force(false);
            }
            return true;
        } catch (IOException e) {
            if (!complained) {
                LOG.warn("A gap in the access log may go unrecorded after a restart: {}", InputException.reason(e));
            }
            complained = true;
            return false;
        }
    }

    @Override
    public synchronized void close() {
        try {
            if (file != null) {
                file.close();
            }
        } catch (IOException e) {
            LOG.warn("Cannot close the access log's marker: {}", InputException.reason(e));
        }
    }

    /** A marker that is there and cannot be understood stands for a run that did not end well. */
    private static Gap readGap(FileChannel file) throws IOException {
        String text = read(file, 0, SIZE);
        if (text.isEmpty()) {
            return Gap.NONE;
        }
        Matcher line = LINE.matcher(text);
        return line.matches()
                ? new Gap(Long.parseLong(line.group(2)), line.group(1).equals("open"))
                : new Gap(0, true);
    }

    private static String read(FileChannel file, int offset, int size) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(size);
        file.read(bytes, offset);
        return US_ASCII.decode(bytes.flip()).toString();
    }

    private static String id(String log) {
        return Integer.toHexString(log.hashCode());
    }
}
