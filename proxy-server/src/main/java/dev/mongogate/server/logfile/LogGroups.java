package dev.mongogate.server.logfile;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Tells which files make one log. Their names say so, but an outside tool may give a file any name. So files also belong to the
 * log whose chain goes on where theirs ends.
 */
public final class LogGroups {
    private static final Chain.Link UNKNOWN = new Chain.Link(-1, "");

    private LogGroups() {}

    /** By the name of each log's live file. It reads no pipe, and leaves a file that cannot be read to the caller. */
    public static SortedMap<String, List<Path>> of(List<Path> files) {
        Set<String> rotatedByAGate = files.stream()
                .filter(file -> LogFiles.rotationTime(file) != null)
                .map(LogFiles::liveName)
                .collect(Collectors.toSet());
        SortedMap<String, List<Path>> logs = new TreeMap<>();
        for (Path file : files) {
            String name = LogFiles.liveName(file);
            boolean isLiveName = rotatedByAGate.contains(name) || Files.exists(LogFiles.lockOf(file));
            logs.computeIfAbsent(isLiveName ? name : withoutLogrotateSuffix(name), absent -> new ArrayList<>())
                    .add(file);
        }
        if (logs.size() > 1) {
            Map<Path, Chain.Link> starts = new HashMap<>();
            files.forEach(file -> starts.put(file, startOf(file)));
            List.copyOf(logs.keySet()).forEach(name -> joinToItsSequel(name, logs, starts));
        }
        return logs;
    }

    /** A live file, and the files beside it that were rotated out of it and are named after it. */
    public static List<Path> withRotated(Path log) throws IOException {
        Path live = log.toAbsolutePath();
        try (Stream<Path> siblings = Files.list(requireNonNull(live.getParent()))) {
            List<Path> named = siblings.filter(file -> file.equals(live)
                            || (Stream.of(".", "-", "_")
                                            .anyMatch(mark -> file.toString().startsWith(live + mark))
                                    && Files.isRegularFile(file)))
                    .sorted()
                    .toList();
            return of(named).values().stream()
                    .filter(files -> files.contains(live))
                    .findFirst()
                    .orElse(List.of(live));
        }
    }

    private static String withoutLogrotateSuffix(String name) {
        return name.replaceFirst("([.-]\\d[\\d-]*)?(\\.gz)?$", "");
    }

    private static void joinToItsSequel(String name, Map<String, List<Path>> logs, Map<Path, Chain.Link> starts) {
        List<Path> files = requireNonNull(logs.get(name));
        Path last = Collections.max(
                files,
                Comparator.comparingLong(
                        file -> requireNonNull(starts.get(file)).seq()));
        Chain.Link end = endOf(last);
        for (List<Path> other : List.copyOf(logs.values())) {
            List<Chain.Link> theirs = other.stream().map(starts::get).toList();
            // A log that has the same file already would be broken by a spare copy of it.
            if (end.seq() > 0 && theirs.contains(end) && !theirs.contains(starts.get(last))) {
                other.addAll(requireNonNull(logs.remove(name)));
                return;
            }
        }
    }

    /** Where the chain stood before the file's first line. */
    private static Chain.Link startOf(Path file) {
        if (!Files.isRegularFile(LogFiles.current(file))) {
            return UNKNOWN;
        }
        try (LineReader lines = new LineReader(file)) {
            return lines.next() && lines.seq() > 0 ? new Chain.Link(lines.seq() - 1, lines.prev()) : UNKNOWN;
        } catch (IOException unreadable) {
            return UNKNOWN;
        }
    }

    private static Chain.Link endOf(Path file) {
        try {
            return Files.isRegularFile(file) ? LogEnd.of(file).link() : UNKNOWN;
        } catch (IOException unreadable) {
            return UNKNOWN;
        }
    }
}
