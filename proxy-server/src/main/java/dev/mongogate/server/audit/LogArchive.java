package dev.mongogate.server.audit;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.logfile.LogEnd;
import dev.mongogate.server.logfile.LogFiles;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.zip.GZIPOutputStream;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Compresses a log's rotated files and deletes the old ones, on a thread of its own. A deletion is recorded and sealed before
 * it is made, so that no crash leaves a missing file unexplained.
 */
public final class LogArchive implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(LogArchive.class);
    private static final long POLL_MILLIS = 100;
    private static final long PATIENCE_SECONDS = 5;
    private static final Duration LOOK_AT_LEAST_EVERY = Duration.ofMinutes(1);

    private final RotatingFile live;
    private final Retention retention;
    private final AuditLog log;
    private final Clock clock;
    private final Instant startedAt;
    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("audit-archive", true));
    private final Set<Path> recorded = new HashSet<>();
    private final Set<Path> warnedOf = new HashSet<>();
    private @Nullable Instant seenRotation;
    private Instant nextLook = Instant.MIN;
    private volatile long bytesOnDisk;
    private volatile double compression = 1;

    /** A file goes when either limit says so. Null is no limit. */
    public record Retention(
            long maxBytes,
            @Nullable Integer files,
            @Nullable Duration age,
            boolean compresses) {}

    public LogArchive(RotatingFile live, Retention retention, AuditLog log, Clock clock) {
        this.live = live;
        this.retention = retention;
        this.log = log;
        this.clock = clock;
        this.startedAt = clock.instant();
    }

    public void start() {
        thread.scheduleWithFixedDelay(this::poll, 0, POLL_MILLIS, TimeUnit.MILLISECONDS);
    }

    /** That may be 13m for thirteen months. Nothing then goes until the gate has run for so long, which leaves time to notice. */
    public boolean keepsUnderADay() {
        return retention.age != null && retention.age.toDays() < 1;
    }

    /** Of the rotated files, when they were last looked at. */
    long bytesOnDisk() {
        return bytesOnDisk;
    }

    /** What the last file that was compressed kept of its size; 1 if there was none. */
    double compression() {
        return compression;
    }

    /** Looks once more. What it cannot finish soon is left for the next start. */
    @Override
    public void close() {
        thread.execute(this::poll);
        thread.shutdown();
        try {
            if (!thread.awaitTermination(PATIENCE_SECONDS, TimeUnit.SECONDS)) {
                thread.shutdownNow();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    void poll() {
        Instant now = clock.instant();
        Instant rotation = live.rotatedAt();
        if (Objects.equals(rotation, seenRotation) && now.isBefore(nextLook)) {
            return;
        }
        seenRotation = rotation;
        nextLook = now.plus(LOOK_AT_LEAST_EVERY);
        try {
            List<Path> files =
                    LogFiles.rotated(live.path()).stream().filter(this::isOwn).toList();
            // A start with too small a count, by mistake, deletes nothing until the file is full.
            List<Path> kept = deleteOld(files, now, rotation != null);
            long bytes = 0;
            for (Path file : kept) {
                bytes += Files.size(retention.compresses && !LogFiles.isCompressed(file) ? compress(file) : file);
            }
            bytesOnDisk = bytes;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (IOException | RuntimeException e) {
            warn(live.path(), "Cannot look after the rotated files of", e);
        }
    }

    private boolean isOwn(Path file) {
        boolean own = LogFiles.beginsWithRecord(file);
        if (!own && warnedOf.add(file)) {
            LOG.warn("{} does not begin with a record of the gate's, so it is never deleted.", file);
        }
        return own;
    }

    /** Returns those that stay. */
    private List<Path> deleteOld(List<Path> files, Instant now, boolean byCount) throws InterruptedException {
        Integer most = byCount ? retention.files : null;
        int beyondCount = most == null ? 0 : Math.max(0, files.size() - most);
        int old = beyondCount;
        for (Duration age = retention.age; age != null && old < files.size(); old++) {
            Instant rotated = requireNonNull(LogFiles.rotationTime(files.get(old)));
            Instant expiry = (keepsUnderADay() && rotated.isBefore(startedAt) ? startedAt : rotated).plus(age);
            if (now.isBefore(expiry)) {
                nextLook = expiry.isBefore(nextLook) ? expiry : nextLook;
                break;
            }
        }
        List<BsonDocument> events = new ArrayList<>();
        for (int i = 0; i < old; i++) {
            if (recorded.add(files.get(i))) {
                events.add(event(files.get(i), i < beyondCount ? "audit-keep" : "audit-keep-for"));
            }
        }
        record(events);
        for (Path file : files.subList(0, old)) {
            try {
                if (LogFiles.beginsWithRecord(LogFiles.compressed(file))) {
                    Files.delete(LogFiles.compressed(file));
                }
                Files.deleteIfExists(file);
                recorded.remove(file);
            } catch (IOException e) {
                warn(file, "Cannot delete", e);
                break;
            }
        }
        return files.subList(old, files.size());
    }

    /** If the disk is full, deleting is what mends it. The records then wait in memory. */
    private void record(List<BsonDocument> events) throws InterruptedException {
        if (!events.isEmpty()) {
            log.ownEvents("auditRetention", events);
            try {
                log.sync(true).get(PATIENCE_SECONDS, TimeUnit.SECONDS);
            } catch (ExecutionException | TimeoutException e) {
                LOG.warn("Old files of the access log are deleted before that could be recorded.");
            }
        }
    }

    private BsonDocument event(Path file, String setting) {
        BsonDocument event = new BsonDocument("file", new BsonString(String.valueOf(file.getFileName())))
                .append("setting", new BsonString(setting));
        try {
            event.append("bytes", new BsonInt64(Files.size(file)));
            long lastSeq = LogEnd.of(file).link().seq();
            return lastSeq == 0 ? event : event.append("lastSeq", new BsonInt64(lastSeq));
        } catch (IOException e) {
            warn(file, "Cannot read", e);
            return event;
        }
    }

    /** Returns the file that stays. The plain one goes only once the other is whole and on disk. */
    private Path compress(Path file) {
        Path unfinished = live.path().resolveSibling("." + live.path().getFileName() + ".compressing");
        Path compressed = LogFiles.compressed(file);
        try {
            if (Files.exists(compressed) && !LogFiles.beginsWithRecord(compressed)) {
                throw new FileAlreadyExistsException(compressed.toString());
            }
            try (FileChannel out = PrivateFiles.open(
                            unfinished,
                            StandardOpenOption.CREATE,
                            StandardOpenOption.WRITE,
                            StandardOpenOption.TRUNCATE_EXISTING);
                    GZIPOutputStream gzip = new GZIPOutputStream(Channels.newOutputStream(out), 1 << 16)) {
                long size = Files.copy(file, gzip);
                gzip.finish();
                out.force(false);
                compression = (double) out.size() / size;
            }
            PrivateFiles.copyAccess(file, unfinished);
            Files.move(unfinished, compressed, StandardCopyOption.ATOMIC_MOVE);
            PrivateFiles.syncFolder(requireNonNull(file.getParent()));
            Files.delete(file);
            return compressed;
        } catch (IOException e) {
            warn(file, "Cannot compress", e);
            unfinished.toFile().delete();
            return file;
        }
    }

    private void warn(Path file, String what, Exception cause) {
        if (warnedOf.add(file)) {
            LOG.warn(
                    "{} {}: {}",
                    what,
                    file,
                    cause instanceof IOException io ? InputException.reason(io) : cause.toString());
        }
    }
}
