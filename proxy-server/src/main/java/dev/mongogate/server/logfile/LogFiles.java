package dev.mongogate.server.logfile;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.ZipException;
import org.jspecify.annotations.Nullable;

/** The names of a log's files. A rotated one has the time of its rotation appended, and then {@code .gz} if it is compressed. */
public final class LogFiles {
    private static final String GZIP = ".gz";
    private static final DateTimeFormatter STAMP = DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH-mm-ss.SSS", Locale.ROOT)
            .withZone(ZoneOffset.UTC);
    private static final Pattern ROTATED =
            Pattern.compile("(?s)(.*)\\.(\\d{4}-\\d\\d-\\d\\dT\\d\\d-\\d\\d-\\d\\d\\.\\d{3})(?:\\.gz)?");

    private LogFiles() {}

    public static Path rotatedAt(Path log, Instant time) {
        return log.resolveSibling(name(log) + "." + STAMP.format(time));
    }

    /** Null unless it is named as a rotated file. */
    public static @Nullable Instant rotationTime(Path file) {
        Matcher parts = ROTATED.matcher(name(file));
        try {
            return parts.matches() ? Instant.from(STAMP.parse(parts.group(2))) : null;
        } catch (DateTimeException noTime) {
            return null;
        }
    }

    /** What a gate locks while it writes this log. */
    public static Path lockOf(Path log) {
        return log.resolveSibling("." + name(log) + ".lock");
    }

    public static Path compressed(Path file) {
        return file.resolveSibling(name(file) + GZIP);
    }

    public static boolean isCompressed(Path file) {
        return name(file).endsWith(GZIP);
    }

    /** The files beside a log that are named as its rotated ones, the oldest first. */
    public static List<Path> rotated(Path log) throws IOException {
        try (Stream<Path> siblings =
                Files.list(requireNonNull(log.toAbsolutePath().getParent()))) {
            return withoutCopies(siblings.filter(file -> rotationTime(file) != null
                            && liveName(file).equals(name(log))
                            && Files.isRegularFile(file, LinkOption.NOFOLLOW_LINKS))
                    .sorted()
                    .toList());
        }
    }

    /** Whether it begins as the gate's records do. A name alone does not make a file the gate's. */
    public static boolean beginsWithRecord(Path file) {
        try (LineReader lines = new LineReader(file)) {
            return lines.beginsWith(LineReader.RECORD_START);
        } catch (IOException e) {
            return false;
        }
    }

    /** A file itself, or the access logs in a folder. */
    public static List<Path> expand(Path path) {
        try {
            if (!Files.isDirectory(path)) {
                Files.size(path);
                return List.of(path.normalize());
            }
            try (Stream<Path> inside = Files.list(path)) {
                List<Path> logs = inside.filter(LogFiles::isLog)
                        .map(Path::normalize)
                        .sorted()
                        .toList();
                if (logs.isEmpty()) {
                    throw InputException.unreadable(path, "this folder has no .jsonl files, and no other access log");
                }
                return logs;
            }
        } catch (IOException e) {
            throw InputException.unreadable(path, e);
        }
    }

    /** While a file is being compressed, and after a crash at that moment, it is there in both forms. */
    public static List<Path> withoutCopies(List<Path> files) {
        Set<Path> copies = Set.copyOf(files.stream()
                .filter(file -> rotationTime(file) != null)
                .map(LogFiles::compressed)
                .toList());
        return files.stream().filter(file -> !copies.contains(file)).distinct().toList();
    }

    /** Says so if the fault lies in the compression. */
    public static InputException unreadable(Path file, IOException cause) {
        return cause instanceof ZipException || cause instanceof EOFException
                ? InputException.unreadable(
                        file,
                        "the gzip file is damaged: "
                                + (cause instanceof EOFException ? "it is cut short" : cause.getMessage()))
                : InputException.unreadable(file, cause);
    }

    /** A running gate may have compressed it since it was listed. */
    public static Path current(Path file) {
        return rotationTime(file) != null && !Files.exists(file) && Files.exists(compressed(file))
                ? compressed(file)
                : file;
    }

    static InputStream open(Path file) throws IOException {
        try {
            return Files.newInputStream(file);
        } catch (NoSuchFileException gone) {
            return Files.newInputStream(current(file));
        }
    }

    /** The name that it had before the gate rotated it, or else its own. */
    static String liveName(Path file) {
        Matcher parts = ROTATED.matcher(name(file));
        return parts.matches() ? parts.group(1) : name(file);
    }

    private static boolean isLog(Path file) {
        return !name(file).startsWith(".")
                && !Files.isDirectory(file)
                && (name(file).contains(".jsonl") || (Files.isRegularFile(file) && beginsWithRecord(file)));
    }

    private static String name(Path file) {
        return String.valueOf(file.getFileName());
    }
}
