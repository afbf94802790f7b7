package dev.mongogate.server.analysis;

import dev.mongogate.core.text.InputException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Streams the records of some logs, and warns of what they lack. Their order does not matter to its users. */
public final class LogReader {
    private static final Path STANDARD_INPUT = Path.of("-");
    private static final int PROGRESS_EVERY = 100_000;

    private final List<Path> sources;
    private final Window window;
    private final PrintWriter messages;
    private final boolean showsProgress;
    private long records;
    private long inWindow;
    private long lost;
    private long uncountedGaps;
    private boolean filtered;
    private long skipped;
    private String firstSkipped = "";

    /** From an instant up to, and not including, another. */
    public record Window(long sinceMillis, long untilMillis) {
        public static final Window ALL = new Window(Long.MIN_VALUE, Long.MAX_VALUE);
    }

    /** A folder stands for the access logs in it, and {@code -} for standard input. Warnings and progress go to {@code messages}. */
    public LogReader(List<Path> paths, Window window, PrintWriter messages, boolean showsProgress) {
        this.sources = paths.stream()
                .flatMap(path -> path.equals(STANDARD_INPUT) ? Stream.of(path) : expand(path))
                .distinct()
                .toList();
        this.window = window;
        this.messages = messages;
        this.showsProgress = showsProgress;
    }

    public List<Path> files() {
        return sources.stream().filter(source -> !source.equals(STANDARD_INPUT)).toList();
    }

    /** Once it has been read: each way in which it is known to be incomplete. */
    List<String> shortcomings() {
        List<String> found = new ArrayList<>();
        if (inWindow == 0) {
            found.add(
                    records == 0
                            ? "the log has no records"
                            : "none of the log's " + records + " records lies between --since and --until");
        }
        if (skipped > 0) {
            found.add("skipped %d line%s cut short or unreadable, the first at %s"
                    .formatted(skipped, skipped == 1 ? "" : "s", firstSkipped));
        }
        if (lost > 0) {
            found.add("the log notes " + lost + " records that could not be written");
        }
        if (uncountedGaps > 0) {
            found.add("the gate did not end cleanly %d time%s, and may have lost its last records"
                    .formatted(uncountedGaps, uncountedGaps == 1 ? "" : "s"));
        }
        if (filtered) {
            found.add(
                    "the log was filtered (--audit-filter or --audit denied), so it lacks allowed commands, which a policy learned from it would refuse");
        }
        return found;
    }

    void read(Consumer<Entry> consumer) {
        long total = files().stream().mapToLong(file -> file.toFile().length()).sum();
        long done = 0;
        for (Path source : sources) {
            long before = done;
            boolean piped = source.equals(STANDARD_INPUT);
            Path name = piped ? Path.of("standard input") : source;
            try (InputStream raw = piped ? System.in : new FileInputStream(source.toFile())) {
                new LogFile(
                                entry -> {
                                    take(entry, consumer);
                                    if (++records % PROGRESS_EVERY == 0 && showsProgress) {
                                        messages.printf(
                                                "\rReading: %,d records%s", records, percent(raw, before, total));
                                    }
                                },
                                line -> firstSkipped = skipped++ == 0 ? name + ":" + line : firstSkipped)
                        .read(name, raw);
            } catch (IOException e) {
                throw InputException.unreadable(name, e);
            }
            done += source.toFile().length();
        }
        finish();
    }

    private void take(Entry entry, Consumer<Entry> consumer) {
        if (entry.millis >= window.sinceMillis && entry.millis < window.untilMillis) {
            inWindow++;
            lost += entry.lostRecords;
            uncountedGaps += entry.uncountedLoss ? 1 : 0;
            filtered |= entry.filtered;
            consumer.accept(entry);
        }
    }

    private void finish() {
        if (showsProgress && records >= PROGRESS_EVERY) {
            messages.printf("\rRead %,d records.%20s%n", records, "");
        }
        if (records == 0 && skipped > 0) {
            throw new InputException(
                    List.of(
                            firstSkipped
                                    + ": this is not an access log of mongogate, whose records are JSON with \"atype\", \"ts\" and, for a command, \"verdict\""));
        }
        shortcomings().forEach(each -> messages.println("warning: " + each));
    }

    private static String percent(InputStream raw, long before, long total) {
        try {
            return total > 0 && raw instanceof FileInputStream file
                    ? ", " + 100 * (before + file.getChannel().position()) / total + "%"
                    : "";
        } catch (IOException pipe) {
            return "";
        }
    }

    private static Stream<Path> expand(Path path) {
        try {
            if (!Files.isDirectory(path)) {
                Files.size(path);
                return Stream.of(path.normalize());
            }
            try (Stream<Path> inside = Files.list(path)) {
                List<Path> logs = inside.filter(
                                file -> String.valueOf(file.getFileName()).contains(".jsonl"))
                        .map(Path::normalize)
                        .sorted()
                        .toList();
                if (logs.isEmpty()) {
                    throw InputException.unreadable(path, "this folder has no .jsonl files");
                }
                return logs.stream();
            }
        } catch (IOException e) {
            throw InputException.unreadable(path, e);
        }
    }
}
