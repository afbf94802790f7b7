package dev.mongogate.server.analysis;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.io.Reader;
import java.nio.charset.CodingErrorAction;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;

/** Streams records out of log files, plain or gzipped, in constant memory. Their order does not matter to its users. */
public final class LogReader {
    private static final int BUFFER_SIZE = 64 * 1024;
    private static final int MAX_LINE = 8 << 20;
    private static final int PROGRESS_EVERY = 100_000;

    private final List<Path> files;
    private final PrintWriter messages;
    private final boolean showsProgress;
    private char[] buffer = new char[BUFFER_SIZE];
    private long records;
    private long lost;
    private long skipped;
    private String firstSkipped = "";

    /** A folder stands for the access logs in it. Warnings and progress go to {@code messages}. */
    public LogReader(List<Path> paths, PrintWriter messages, boolean showsProgress) {
        this.files = paths.stream().flatMap(LogReader::expand).distinct().toList();
        this.messages = messages;
        this.showsProgress = showsProgress;
    }

    public List<Path> files() {
        return files;
    }

    long skippedLines() {
        return skipped;
    }

    long lostRecords() {
        return lost;
    }

    void read(Consumer<Entry> consumer) {
        long total = files.stream().mapToLong(file -> file.toFile().length()).sum();
        long done = 0;
        for (Path file : files) {
            long before = done;
            try (FileInputStream raw = new FileInputStream(file.toFile())) {
                lines(file, text(raw), entry -> {
                    consumer.accept(entry);
                    lost += entry.lostRecords;
                    if (++records % PROGRESS_EVERY == 0 && showsProgress) {
                        messages.printf("\rReading: %,d records%s", records, percent(raw, before, total));
                    }
                });
            } catch (EOFException e) {
                skip(file, 1);
            } catch (IOException e) {
                throw InputException.unreadable(file, e);
            }
            done += file.toFile().length();
        }
        finish();
    }

    private void finish() {
        if (showsProgress && records >= PROGRESS_EVERY) {
            messages.printf("\rRead %,d records.%20s%n", records, "");
        }
        if (records == 0 && skipped > 0) {
            throw new InputException(List.of(firstSkipped + ": this is not an access log of mongogate"));
        }
        if (records == 0) {
            messages.println("warning: the log has no records");
        }
        if (skipped > 0) {
            messages.printf(
                    "warning: skipped %d line%s cut short or unreadable, the first at %s%n",
                    skipped, skipped == 1 ? "" : "s", firstSkipped);
        }
        if (lost > 0) {
            messages.printf("warning: the log notes %d records that could not be written%n", lost);
        }
    }

    private void lines(Path file, Reader in, Consumer<Entry> consumer) throws IOException {
        long number = 1;
        int held = 0;
        boolean overlong = false;
        try {
            for (int count; (count = in.read(buffer, held, buffer.length - held)) >= 0; ) {
                int start = 0;
                for (int i = held; i < held + count; i++) {
                    if (buffer[i] == '\n' || buffer[i] == '\r') {
                        take(file, number, overlong ? i : start, i, consumer);
                        number += buffer[i] == '\n' ? 1 : 0;
                        overlong = false;
                        start = i + 1;
                    }
                }
                held += count - start;
                System.arraycopy(buffer, start, buffer, 0, held);
                if (held == MAX_LINE) {
                    skipped -= overlong ? 1 : 0;
                    skip(file, number);
                    overlong = true;
                    held = 0;
                } else if (held == buffer.length) {
                    buffer = Arrays.copyOf(buffer, 2 * held);
                }
            }
            take(file, number, 0, overlong ? 0 : held, consumer);
        } catch (EOFException cutGzip) {
            skip(file, number);
        }
    }

    private void take(Path file, long number, int from, int to, Consumer<Entry> consumer) {
        int start = from;
        while (start < to && (buffer[start] == '\uFEFF' || Character.isWhitespace(buffer[start]))) {
            start++;
        }
        Entry entry = start == to ? null : EntryParser.parse(buffer, start, to - start);
        if (entry != null) {
            consumer.accept(entry);
        } else if (start < to) {
            skip(file, number);
        }
    }

    private void skip(Path file, long line) {
        if (skipped++ == 0) {
            firstSkipped = file + ":" + line;
        }
    }

    /** Goes by the content, since rotated files have all kinds of names. */
    private static Reader text(InputStream raw) throws IOException {
        InputStream in = new BufferedInputStream(raw, BUFFER_SIZE);
        if (HexFormat.of().formatHex(peek(in)).startsWith("1f8b")) {
            GZIPInputStream unzipped = new GZIPInputStream(in, BUFFER_SIZE) {
                /** So that readers stop at what they have, which an error in their next read would lose. */
                @Override
                public int available() {
                    return 0;
                }
            };
            in = new BufferedInputStream(unzipped, BUFFER_SIZE);
        }
        // JSON has no raw NUL, so a line with undecodable bytes is skipped, and no name in it is misread.
        return new InputStreamReader(
                in,
                TextFile.charset(peek(in))
                        .newDecoder()
                        .onMalformedInput(CodingErrorAction.REPLACE)
                        .replaceWith("\0"));
    }

    private static byte[] peek(InputStream in) throws IOException {
        in.mark(4);
        byte[] start = in.readNBytes(4);
        in.reset();
        return start;
    }

    private static String percent(FileInputStream raw, long before, long total) {
        try {
            return total == 0 ? "" : ", " + 100 * (before + raw.getChannel().position()) / total + "%";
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
