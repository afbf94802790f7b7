package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.logfile.LogFiles;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.OffsetDateTime;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/**
 * Says how long a record will be kept, at the rate at which the log grows. That rate is an average over about the last day,
 * and at the start it is that of the files which are there.
 */
public final class RetentionForecast {
    private static final double DAY_SECONDS = 86_400;
    /** A hundred small commands a second. */
    private static final double ASSUMED_BYTES_PER_SECOND = 100 * 670;

    private static final Pattern TIME = Pattern.compile("\"\\$date\":\"([^\"]+)\"");

    private final Path file;
    private final LogArchive.Retention retention;
    private final LogArchive archive;
    private final AuditLog log;
    private final Clock clock;
    private double bytes;
    private double seconds;
    private long seenBytes;
    private long seenAt;

    /** How long a record is kept, and which setting limits that, or the disk. */
    public record Forecast(double seconds, String limit) {}

    public RetentionForecast(Path file, LogArchive.Retention retention, LogArchive archive, AuditLog log, Clock clock) {
        this.file = file;
        this.retention = retention;
        this.archive = archive;
        this.log = log;
        this.clock = clock;
        this.seenAt = clock.millis();
        try {
            noteEarlier(file);
            List<Path> rotated = LogFiles.rotated(file);
            if (!rotated.isEmpty()) {
                noteEarlier(rotated.get(rotated.size() - 1));
            }
        } catch (IOException | DateTimeException unreadable) {
            // The rate is then learned from this run alone.
            bytes = 0;
            seconds = 0;
        }
    }

    public synchronized Forecast now() {
        long written = log.bytesWritten();
        long millis = clock.millis();
        double passed = Math.max(0, millis - seenAt) / 1e3;
        double kept = seconds <= 0 ? 0 : Math.min(1, Math.max(0, DAY_SECONDS - passed) / seconds);
        bytes = bytes * kept + (double) (written - seenBytes);
        seconds = seconds * kept + passed;
        seenBytes = written;
        seenAt = millis;
        return at(bytes / Math.max(1, seconds));
    }

    /** Whether records go sooner than {@code --audit-keep-for} asks. */
    public synchronized boolean fallsShortAtStart() {
        Duration age = retention.age();
        return age != null && seconds > 0 && at(bytes / seconds).seconds < (double) age.toSeconds();
    }

    public synchronized String describeAtStart() {
        double rate = seconds > 0 ? bytes / seconds : ASSUMED_BYTES_PER_SECOND;
        Forecast forecast = at(rate);
        return String.format(
                Locale.ROOT,
                "At %s, %,.1f MB a day, the access log will keep about %s of records; the limit is %s.",
                seconds > 0 ? "its present rate" : "100 commands a second",
                rate * DAY_SECONDS / 1e6,
                words(forecast.seconds),
                forecast.limit);
    }

    private Forecast at(double bytesPerSecond) {
        double rate = Math.max(1e-3, bytesPerSecond);
        Integer files = retention.files();
        Duration age = retention.age();
        return Stream.of(
                        age == null ? null : new Forecast((double) age.toSeconds(), "--audit-keep-for"),
                        files == null
                                ? null
                                : new Forecast(
                                        (double) files * retention.maxBytes() / rate,
                                        "--audit-keep times --audit-max-size"),
                        byDisk(rate))
                .filter(Objects::nonNull)
                .min(Comparator.comparingDouble(Forecast::seconds))
                .orElse(new Forecast(Double.POSITIVE_INFINITY, "unknown"));
    }

    private @Nullable Forecast byDisk(double rate) {
        try {
            long room = Files.getFileStore(file).getUsableSpace() + archive.bytesOnDisk();
            // Until a file has been compressed, a tenth is the usual outcome.
            double share = retention.compresses() && archive.compression() == 1 ? 0.1 : archive.compression();
            return new Forecast(room / (rate * share), "the free space on its disk");
        } catch (IOException unknown) {
            return null;
        }
    }

    /** A file tells its rate by its first record's time and its last change. A compressed one was full. */
    private void noteEarlier(Path earlier) throws IOException {
        boolean compressed = LogFiles.isCompressed(earlier);
        try (InputStream raw = Files.newInputStream(earlier);
                InputStream in = compressed ? new GZIPInputStream(raw) : raw) {
            Matcher time = TIME.matcher(new String(in.readNBytes(100), UTF_8));
            long end = Objects.requireNonNullElse(
                            LogFiles.rotationTime(earlier),
                            Files.getLastModifiedTime(earlier).toInstant())
                    .toEpochMilli();
            long millis = time.find()
                    ? end - OffsetDateTime.parse(time.group(1)).toInstant().toEpochMilli()
                    : 0;
            if (millis >= 1000) {
                bytes += (double) (compressed ? retention.maxBytes() : Files.size(earlier));
                seconds += millis / 1e3;
            }
        }
    }

    private static String words(double seconds) {
        if (seconds >= 2 * DAY_SECONDS) {
            return String.format(Locale.ROOT, "%,.0f days", seconds / DAY_SECONDS);
        }
        return seconds >= 7200
                ? Math.round(seconds / 3600) + " hours"
                : seconds >= 120 ? Math.round(seconds / 60) + " minutes" : Math.round(seconds) + " seconds";
    }
}
