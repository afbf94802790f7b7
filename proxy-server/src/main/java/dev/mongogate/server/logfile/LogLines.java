package dev.mongogate.server.logfile;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The lines of one log, through all its files in order. Every method throws {@link InputException} for a file that cannot be read. */
final class LogLines implements AutoCloseable {

    private static final int OLDEST_OPENED_AHEAD = 200;

    private final Iterator<Path> files;
    /** A running gate may rename the live file at any time, and delete the oldest. */
    private final Map<Path, InputStream> opened = new HashMap<>();

    private Path file = Path.of("");
    private @Nullable LineReader lines;

    record Place(Path file, long line) {
        @Override
        public String toString() {
            return file + ":" + line;
        }
    }

    LogLines(List<Path> given) {
        List<Path> live = given.stream()
                .filter(each -> LogFiles.rotationTime(each) == null)
                .toList();
        List<Path> ordered = new ArrayList<>(given);
        if (live.size() <= 1
                && given.stream().map(LogFiles::liveName).distinct().count() == 1) {
            ordered.sort(Comparator.comparing(LogFiles::rotationTime, Comparator.nullsLast(Comparator.naturalOrder())));
        } else {
            Map<Path, Long> firsts = new HashMap<>();
            given.forEach(each -> firsts.put(each, firstSeq(each)));
            ordered.sort(Comparator.comparing(firsts::get));
        }
        Stream.concat(
                        Stream.of(ordered.get(ordered.size() - 1)),
                        ordered.stream().limit(OLDEST_OPENED_AHEAD))
                .distinct()
                .forEach(this::openAhead);
        this.files = ordered.iterator();
    }

    boolean next() {
        try {
            while (lines == null || !lines.next()) {
                if (!files.hasNext()) {
                    return false;
                }
                if (lines != null) {
                    lines.close();
                }
                file = files.next();
                lines = opened.containsKey(file) ? new LineReader(opened.remove(file)) : new LineReader(file);
            }
            return true;
        } catch (IOException e) {
            throw LogFiles.unreadable(file, e);
        }
    }

    /** Stands on the line that {@link #next} has reached. */
    LineReader line() {
        return requireNonNull(lines);
    }

    Path file() {
        return file;
    }

    Place place() {
        return new Place(file, line().number());
    }

    /** Damage to a gzip file first shows as changed lines, and is not to be called tampering. */
    void checkRestOfFile() {
        try {
            line().checkRest();
        } catch (IOException e) {
            throw LogFiles.unreadable(file, e);
        }
    }

    @Override
    public void close() {
        try {
            for (InputStream each : opened.values()) {
                each.close();
            }
            if (lines != null) {
                lines.close();
            }
        } catch (IOException e) {
            throw LogFiles.unreadable(file, e);
        }
    }

    private void openAhead(Path ahead) {
        try {
            opened.put(ahead, LogFiles.open(ahead));
        } catch (IOException e) {
            close();
            throw LogFiles.unreadable(ahead, e);
        }
    }

    private static long firstSeq(Path file) {
        if (!Files.isRegularFile(LogFiles.current(file))) {
            throw InputException.unreadable(file, "a pipe can only be checked alone; give the files themselves");
        }
        try (LineReader lines = new LineReader(file)) {
            while (lines.next()) {
                if (lines.seq() > 0) {
                    return lines.seq();
                }
            }
            // An empty file may be the live one, which comes last.
            return lines.number() == 0 ? Long.MAX_VALUE : 0;
        } catch (IOException e) {
            throw LogFiles.unreadable(file, e);
        }
    }
}
