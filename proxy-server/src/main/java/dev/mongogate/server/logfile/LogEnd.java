package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Finds where the chain in some files ends. */
public final class LogEnd {
    private static final long FIRST_WINDOW = 64 * 1024;
    /** With no chained record this near to its end, a file is from before records were chained. */
    private static final long LAST_WINDOW = 64 << 20;

    private static final byte[] SEAL_START = "{\"atype\":\"auditSeal\"".getBytes(US_ASCII);

    private final Chain chain = new Chain();
    private final List<Path> files = new ArrayList<>();
    private long seq;
    private boolean hasLines;
    private Chain.@Nullable Link link;

    private LogEnd() {}

    /** Of a live file, or of the newest rotated one if the live one has no record yet. */
    public static LogEnd ofLog(Path log) throws IOException {
        LogEnd live = Files.exists(log) ? of(log) : new LogEnd();
        List<Path> rotated = live.seq > 0 ? List.of() : LogFiles.rotated(log);
        if (rotated.isEmpty()) {
            return live;
        }
        LogEnd end = of(rotated.get(rotated.size() - 1));
        if (end.seq == 0) {
            return live;
        }
        if (Files.exists(log)) {
            end.read(log, 0);
        }
        return end;
    }

    public static LogEnd of(Path file) throws IOException {
        for (long window = FIRST_WINDOW; ; window *= 32) {
            long from = LogFiles.isCompressed(file) ? 0 : Math.max(0, Files.size(file) - window);
            LogEnd end = new LogEnd();
            end.read(file, from);
            if (end.seq > 0 || from == 0 || window >= LAST_WINDOW) {
                return end;
            }
        }
    }

    private void read(Path file, long from) throws IOException {
        files.add(file);
        try (FileChannel channel = FileChannel.open(file);
                LineReader lines = new LineReader(Channels.newInputStream(channel.position(from)))) {
            while (lines.next()) {
                if (from > 0 && lines.number() == 1) {
                    continue;
                }
                if (lines.seq() > 0 || seq == 0) {
                    chain.finish();
                    seq = lines.seq();
                }
                lines.addTo(chain);
                hasLines = true;
            }
        }
    }

    /** Its number is 0 if there is no chained record. Its hash is then that of the last line, if there is one. */
    public Chain.Link link() {
        if (link == null) {
            link = hasLines ? new Chain.Link(seq, new String(chain.finish(), US_ASCII)) : Chain.Link.START;
        }
        return link;
    }

    /** Whether this key has sealed a later record than that one. It reads the newest files whole. */
    public boolean isSealedAfter(long record, SealKey.Public key) {
        try {
            List<Path> rotated = files.isEmpty() ? List.of() : LogFiles.rotated(files.get(0));
            List<Path> newest = new ArrayList<>(files);
            newest.addAll(rotated.subList(Math.max(0, rotated.size() - 1), rotated.size()));
            for (Path file : newest) {
                try (LineReader lines = new LineReader(file)) {
                    while (lines.next()) {
                        if (lines.seq() > record && lines.startsWith(SEAL_START) && key.signed(lines.text())) {
                            return true;
                        }
                    }
                }
            }
            return false;
        } catch (IOException unreadable) {
            return false;
        }
    }
}
