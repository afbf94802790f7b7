package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A small file that says whether the gate is running and how many lost records the log does not mention yet, so that the
 * next start can record the gap. It has one size and is overwritten in place, which a full disk still allows. Gates that
 * share a folder each lock a file of their own.
 */
public final class RunMarker implements AutoCloseable {
    public static final RunMarker NONE = new RunMarker(null, Gap.NONE);

    private static final Logger LOG = LoggerFactory.getLogger(RunMarker.class);
    private static final int SIZE = 64;
    private static final Pattern LINE = Pattern.compile("(open|closed) lost=(\\d{1,18}) *\n");

    private final @Nullable FileChannel file;
    private final Gap inherited;
    private @Nullable Gap written;
    private boolean complained;

    /** Lost records. There may be more than were counted. */
    record Gap(long records, boolean uncounted) {
        static final Gap NONE = new Gap(0, false);
    }

    private RunMarker(@Nullable FileChannel file, Gap inherited) {
        this.file = file;
        this.inherited = inherited;
    }

    /** Takes the first marker in the folder that no running gate holds. */
    public static RunMarker open(Path folder) throws IOException {
        PrivateFiles.createFolder(folder);
        for (int slot = 1; ; slot++) {
            FileChannel file = PrivateFiles.open(
                    folder.resolve(".mongogate-run-" + slot),
                    StandardOpenOption.CREATE,
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE);
            try {
                if (PrivateFiles.tryLock(file)) {
                    return new RunMarker(file, read(file));
                }
            } catch (IOException e) {
                file.close();
                throw e;
            }
            file.close();
        }
    }

    /** What the last run lost and could not record. */
    Gap inherited() {
        return inherited;
    }

    /** Sets what the next start is to record if nothing more is written here. */
    synchronized void leave(Gap gap) {
        if (file == null || gap.equals(written)) {
            return;
        }
        String line = (gap.uncounted ? "open" : "closed") + " lost=" + gap.records;
        ByteBuffer bytes = US_ASCII.encode(line + " ".repeat(SIZE - 1 - line.length()) + "\n");
        try {
            while (bytes.hasRemaining()) {
                file.write(bytes, bytes.position());
            }
            file.force(false);
            written = gap;
        } catch (IOException e) {
            if (!complained) {
                LOG.warn("A gap in the access log may go unrecorded after a restart: {}", InputException.reason(e));
            }
            complained = true;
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
    private static Gap read(FileChannel file) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(SIZE);
        if (file.read(bytes, 0) <= 0) {
            return Gap.NONE;
        }
        Matcher line = LINE.matcher(US_ASCII.decode(bytes.flip()));
        return line.matches()
                ? new Gap(Long.parseLong(line.group(2)), line.group(1).equals("open"))
                : new Gap(0, true);
    }
}
