package dev.mongogate.server.logfile;

import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * Sorts what was named on a command line into logs, and checks each. Files of one name are one log, also in several folders such
 * as an archive and the live one.
 */
public final class LogSets {
    private static final int MAX_ATTEMPTS = 200;

    private LogSets() {}

    /**
     * Returns the outcome for each log, by its name.
     *
     * @param from records before this one need not be there
     * @throws InputException if a file cannot be read or is no access log, or no seal is by one of these keys
     */
    public static Map<String, Verification> verify(List<Path> paths, List<SealKey.Public> keys, long from) {
        for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
            List<Path> listed = list(paths);
            Map<String, LogLines> logs = new TreeMap<>();
            try {
                // A rotation between listing the files and opening them would look like a missing file.
                if (open(paths, listed, logs) && listed.equals(list(paths))) {
                    Map<String, Verification> results = new TreeMap<>();
                    logs.forEach((name, lines) -> results.put(name, Verifier.check(lines, keys, from)));
                    return results;
                }
            } finally {
                logs.values().forEach(LogLines::close);
            }
        }
        throw InputException.unreadable(paths.get(0), "its files keep changing; check a copy");
    }

    /** False if a file has gone since it was listed. */
    private static boolean open(List<Path> paths, List<Path> listed, Map<String, LogLines> logs) {
        List<Path> files = LogFiles.withoutCopies(listed);
        Set<Path> all = Set.copyOf(listed);
        try {
            files.stream()
                    .filter(file -> LogFiles.rotationTime(file) != null && all.contains(LogFiles.compressed(file)))
                    .forEach(file -> requireSame(file, LogFiles.compressed(file)));
            // The name of a pipe says nothing.
            boolean piped = paths.stream().anyMatch(path -> !Files.isRegularFile(path) && !Files.isDirectory(path));
            Map<String, List<Path>> groups = piped ? Map.of("", files) : LogGroups.of(files);
            groups.forEach((name, ofOne) -> {
                // Such as a file of checksums that is named after the log.
                boolean beside = Files.isDirectory(paths.get(0))
                        && name.contains(".jsonl.")
                        && ofOne.stream().noneMatch(LogSets::mayHoldRecords)
                        && ofOne.size() < files.size();
                if (!beside) {
                    logs.put(name, new LogLines(ofOne));
                }
            });
            return true;
        } catch (InputException e) {
            if (listed.equals(list(paths))) {
                throw e;
            }
            return false;
        }
    }

    /** The other commands read records also behind a prefix, with escapes, or in UTF-16. None of those may pass unchecked. */
    private static boolean mayHoldRecords(Path file) {
        try (LineReader lines = new LineReader(file)) {
            while (lines.next()) {
                String line = lines.text().replace("\0", "");
                if (line.contains("atype") || line.contains("\\u00")) {
                    return true;
                }
            }
            return false;
        } catch (IOException e) {
            throw LogFiles.unreadable(file, e);
        }
    }

    private static List<Path> list(List<Path> paths) {
        return paths.stream().flatMap(path -> LogFiles.expand(path).stream()).toList();
    }

    /** Only one of the two is checked, so the other must not say anything else. */
    private static void requireSame(Path plain, Path compressed) {
        try (LineReader one = new LineReader(plain);
                LineReader other = new LineReader(compressed)) {
            for (boolean more = true; more; ) {
                more = one.next();
                if (more != other.next() || (more && !one.text().equals(other.text()))) {
                    throw InputException.unreadable(
                            compressed, "it differs from " + plain + ", which it should be a copy of");
                }
            }
        } catch (IOException e) {
            throw LogFiles.unreadable(compressed, e);
        }
    }
}
