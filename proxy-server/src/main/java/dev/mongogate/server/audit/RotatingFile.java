package dev.mongogate.server.audit;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.logfile.LogEnd;
import dev.mongogate.server.logfile.LogFiles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A log file that can be renamed, with the time appended, when it is full. {@link LogArchive} looks after the renamed ones. */
public final class RotatingFile implements Sink {
    private static final Logger LOG = LoggerFactory.getLogger(RotatingFile.class);

    private final Path file;
    private final long maxBytes;
    private final @Nullable LogEnd end;
    private final WholeWrites stream = new WholeWrites();
    private @Nullable FileChannel channel;
    private @Nullable Object openedKey;
    private boolean regular;
    private boolean nameIsSynced;
    private boolean warnedOfOthers;
    private long size;
    private Instant lastRotation = Instant.EPOCH;
    private volatile @Nullable Instant rotatedAt;

    /** Opens the file. */
    public RotatingFile(Path file, long maxBytes) throws IOException {
        this.file = file.toAbsolutePath();
        this.maxBytes = maxBytes;
        PrivateFiles.createFolder(folder());
        open();
        this.end = regular ? readEnd() : null;
    }

    /** False for a pipe or a device, also one that leads to a file, as {@code /dev/stdout} may. */
    public static boolean isRegular(Path file) {
        return Files.isRegularFile(file) && !file.toAbsolutePath().startsWith("/dev");
    }

    /** When this run last rotated it, or null. Any thread may ask. */
    @Nullable
    Instant rotatedAt() {
        return rotatedAt;
    }

    Path path() {
        return file;
    }

    @Override
    public String name() {
        return file.normalize().toString();
    }

    @Override
    public @Nullable LogEnd end() {
        return end;
    }

    @Override
    public long room() throws IOException {
        if (channel != null && regular && !isAsItWasLeft()) {
            close();
        }
        current();
        return regular ? maxBytes - size : Long.MAX_VALUE;
    }

    @Override
    public boolean isEmpty() {
        return regular && size == 0;
    }

    @Override
    public void write(ByteBuffer lines) throws IOException {
        FileChannel out = current();
        int start = lines.position();
        try {
            if (regular) {
                WholeWrites.drain(out, lines);
            } else {
                stream.write(out, lines);
            }
        } catch (IOException e) {
            abandon(out, lines.position() - start);
            throw e;
        }
        size += lines.position() - start;
    }

    @Override
    public boolean needsSync() {
        return regular;
    }

    @Override
    public void sync() throws IOException {
        FileChannel out = current();
        if (regular) {
            out.force(false);
            // A new file can be lost whole until its folder is synced.
            if (!nameIsSynced) {
                PrivateFiles.syncFolder(folder());
                nameIsSynced = true;
            }
        }
    }

    @Override
    public void rotate() throws IOException {
        close();
        Instant now = Instant.now();
        lastRotation = now.isAfter(lastRotation.plusMillis(1)) ? now : lastRotation.plusMillis(1);
        if (Files.exists(file)) {
            Files.move(file, LogFiles.rotatedAt(file, lastRotation));
        }
        rotatedAt = lastRotation;
    }

    @Override
    public void reopen() throws IOException {
        close();
        open();
    }

    @Override
    public void close() throws IOException {
        try (FileChannel out = channel) {
            channel = null;
            if (out != null && regular) {
                out.force(false);
            } else if (out != null) {
                stream.finish(out);
            }
        }
    }

    private FileChannel current() throws IOException {
        return channel != null ? channel : open();
    }

    private FileChannel open() throws IOException {
        FileChannel out = PrivateFiles.open(file, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
        channel = out;
        regular = isRegular(file);
        nameIsSynced = false;
        openedKey = regular ? attributes().fileKey() : null;
        size = regular ? out.size() : 0;
        if (size > 0 && endsMidLine()) {
            size += out.write(ByteBuffer.wrap(new byte[] {'\n'}));
        }
        return out;
    }

    /** It also makes sure that names stay in order if the clock has been set back since the last run. */
    private @Nullable LogEnd readEnd() {
        try {
            List<Path> rotated = LogFiles.rotated(file);
            if (!rotated.isEmpty()) {
                lastRotation = requireNonNull(LogFiles.rotationTime(rotated.get(rotated.size() - 1)));
            }
            return LogEnd.ofLog(file);
        } catch (IOException e) {
            LOG.warn("Cannot read where the access log ends: {}", InputException.reason(e));
            return null;
        }
    }

    /** With no signal to say so, another program may have deleted the file, moved it, cut it short or added to it. */
    private boolean isAsItWasLeft() throws IOException {
        try {
            BasicFileAttributes now = attributes();
            boolean same = Objects.equals(openedKey, now.fileKey());
            if (same && now.size() > size && !warnedOfOthers) {
                warnedOfOthers = true;
                LOG.warn(
                        "Another program writes to {}, so it will not verify. Give each gate its own --audit-log.",
                        file);
            }
            return same && now.size() == size;
        } catch (NoSuchFileException gone) {
            return false;
        }
    }

    private Path folder() {
        return requireNonNull(file.getParent());
    }

    private BasicFileAttributes attributes() throws IOException {
        return Files.readAttributes(file, BasicFileAttributes.class);
    }

    /** After a crash. The next record must not be glued to the torn one. */
    private boolean endsMidLine() throws IOException {
        try (FileChannel in = FileChannel.open(file)) {
            ByteBuffer last = ByteBuffer.allocate(1);
            return in.read(last, size - 1) == 1 && last.get(0) != '\n';
        }
    }

    /** Takes back a write that failed half way, so that repeating it doubles nothing. */
    private void abandon(FileChannel out, int written) throws IOException {
        channel = null;
        try (out) {
            if (regular && written > 0) {
                out.truncate(Math.max(0, out.size() - written));
            }
        }
    }
}
