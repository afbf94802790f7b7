package dev.mongogate.server.analysis;

import dev.mongogate.core.text.InputException;
import dev.mongogate.server.logfile.LogFiles;
import dev.mongogate.server.logfile.LogGroups;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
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
    private final Map<String, LongSummaryStatistics> numbersByLog = new HashMap<>();
    private final List<Path> cut = new ArrayList<>();
    private long records;
    private long inWindow;
    private long lost;
    private long uncountedGaps;
    private boolean filtered;
    private boolean hasEarlier;
    private boolean needsCommands = true;
    private long skipped;
    private String firstSkipped = "";

    /** From an instant up to, and not including, another. */
    public record Window(long sinceMillis, long untilMillis) {
        public static final Window ALL = new Window(Long.MIN_VALUE, Long.MAX_VALUE);
    }

    /** A folder stands for the access logs in it, and {@code -} for standard input. Warnings and progress go to {@code messages}. */
    public LogReader(List<Path> paths, Window window, PrintWriter messages, boolean showsProgress) {
        this.sources = LogFiles.withoutCopies(paths.stream()
                .flatMap(path -> path.equals(STANDARD_INPUT) ? Stream.of(path) : LogFiles.expand(path).stream())
                .toList());
        this.window = window;
        this.messages = messages;
        this.showsProgress = showsProgress;
    }

    /** For its records of the accounts. No filter and no failing disk removes those, so it does not warn of them. */
    public static LogReader forAccounts(List<Path> paths, PrintWriter messages, boolean showsProgress) {
        LogReader reader = new LogReader(paths, Window.ALL, messages, showsProgress);
        reader.needsCommands = false;
        return reader;
    }

    /** Once it has been read: whether it has records from before the window. */
    boolean hasEarlierRecords() {
        return hasEarlier;
    }

    Window window() {
        return window;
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
        cut.forEach(file ->
                found.add("the gzip file " + file + " is damaged: it is cut short, and the rest of it is missing"));
        long missing = numbersByLog.values().stream()
                .filter(numbers -> numbers.getCount() > 0)
                .mapToLong(numbers -> Math.max(0, numbers.getMax() - numbers.getMin() + 1 - numbers.getCount()))
                .sum();
        if (missing > 0) {
            found.add(missing + " records are missing from the middle of the log; check it with verify");
        }
        if (lost > 0 && needsCommands) {
            found.add("the log notes " + lost + " records that could not be written");
        }
        if (uncountedGaps > 0) {
            found.add("the gate did not end cleanly %d time%s, and may have lost its last records"
                    .formatted(uncountedGaps, uncountedGaps == 1 ? "" : "s"));
        }
        if (filtered && needsCommands) {
            found.add(
                    "the log was filtered (--audit-filter or --audit denied), so it lacks allowed commands, which a policy learned from it would refuse");
        }
        return found;
    }

    void read(Consumer<Entry> consumer) {
        long total = files().stream().mapToLong(file -> file.toFile().length()).sum();
        long done = 0;
        WriteIntents intents = new WriteIntents();
        Map<Path, String> logOf = new HashMap<>();
        LogGroups.of(files()).forEach((log, files) -> files.forEach(file -> logOf.put(file, log)));
        for (Path source : sources) {
            long before = done;
            boolean piped = source.equals(STANDARD_INPUT);
            Path name = piped ? Path.of("standard input") : source;
            try (InputStream raw = piped
                    ? System.in
                    : new FileInputStream(LogFiles.current(source).toFile())) {
                LongSummaryStatistics numbers = numbersByLog.computeIfAbsent(
                        logOf.getOrDefault(source, ""), absent -> new LongSummaryStatistics());
                LogFile file = new LogFile(
                        entry -> {
                            if (entry.seq > 0) {
                                numbers.accept(entry.seq);
                            }
                            if (intents.take(entry)) {
                                take(entry, consumer);
                            }
                            if (++records % PROGRESS_EVERY == 0 && showsProgress) {
                                messages.printf("\rReading: %,d records%s", records, percent(raw, before, total));
                            }
                        },
                        line -> firstSkipped = skipped++ == 0 ? name + ":" + line : firstSkipped);
                file.read(name, raw);
                if (file.wasCut) {
                    cut.add(name);
                }
            } catch (IOException e) {
                throw LogFiles.unreadable(name, e);
            }
            done += source.toFile().length();
        }
        intents.finish(entry -> take(entry, consumer));
        finish();
    }

    private void take(Entry entry, Consumer<Entry> consumer) {
        hasEarlier |= entry.millis < window.sinceMillis;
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
}
