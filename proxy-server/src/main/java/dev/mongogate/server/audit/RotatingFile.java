package dev.mongogate.server.audit;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.PrivateFiles;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A log file that is renamed, with the time appended, when it is full. Lines are never split between files. */
public final class RotatingFile implements Sink {
    private static final DateTimeFormatter STAMP = DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH-mm-ss.SSS", Locale.ROOT)
            .withZone(ZoneOffset.UTC);
    private static final String STAMP_PATTERN = "\\.\\d{4}-\\d\\d-\\d\\dT\\d\\d-\\d\\d-\\d\\d\\.\\d{3}";

    private final Path file;
    private final long maxBytes;
    private final int keep;
    private @Nullable FileChannel channel;
    private @Nullable Object openedKey;
    private boolean regular;
    private long size;
    private Instant lastRotation = Instant.EPOCH;

    /** Opens the file. Beside it, {@code keep} rotated ones are kept. */
    public RotatingFile(Path file, long maxBytes, int keep) throws IOException {
        this.file = file.toAbsolutePath();
        this.maxBytes = maxBytes;
        this.keep = keep;
        PrivateFiles.createFolder(requireNonNull(this.file.getParent()));
        open();
    }

    /** False for a pipe or a device, also one that leads to a file, as {@code /dev/stdout} may. */
    public static boolean isRegular(Path file) {
        return Files.isRegularFile(file) && !file.toAbsolutePath().startsWith("/dev");
    }

    @Override
    public void write(ByteBuffer lines) throws IOException {
        if (channel != null && regular && !isStillAtItsPath()) {
            close();
        }
        while (lines.hasRemaining()) {
            FileChannel out = channel != null ? channel : open();
            int count = regular ? wholeLines(lines, maxBytes - size, size == 0) : lines.remaining();
            if (count == 0) {
                rotate();
                continue;
            }
            ByteBuffer piece = lines.slice(lines.position(), count);
            try {
                while (piece.hasRemaining()) {
                    out.write(piece);
                }
            } catch (IOException e) {
                abandon(out, piece.position());
                throw e;
            }
            size += count;
            lines.position(lines.position() + count);
        }
    }

    @Override
    public void reopen() throws IOException {
        close();
        open();
    }

    @Override
    public void close() throws IOException {
        try (FileChannel out = channel) {
            channel = null;
            if (out != null && regular) {
                out.force(false);
            }
        }
    }

    private FileChannel open() throws IOException {
        FileChannel out = PrivateFiles.open(file, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
        channel = out;
        regular = isRegular(file);
        openedKey = regular ? fileKey() : null;
        size = regular ? out.size() : 0;
        if (size > 0 && endsMidLine()) {
            size += out.write(ByteBuffer.wrap(new byte[] {'\n'}));
        }
        return out;
    }

    /** Records must not go on into a file that was deleted or moved away, even if no signal says so. */
    private boolean isStillAtItsPath() throws IOException {
        try {
            return Objects.equals(openedKey, fileKey());
        } catch (NoSuchFileException gone) {
            return false;
        }
    }

    private @Nullable Object fileKey() throws IOException {
        return Files.readAttributes(file, BasicFileAttributes.class).fileKey();
    }

    /** After a crash. The next record must not be glued to the torn one. */
    private boolean endsMidLine() throws IOException {
        try (FileChannel in = FileChannel.open(file)) {
            ByteBuffer last = ByteBuffer.allocate(1);
            return in.read(last, size - 1) == 1 && last.get(0) != '\n';
        }
    }

    /** Takes back a write that failed half way, so that repeating it doubles nothing. */
    private void abandon(FileChannel out, int written) throws IOException {
        channel = null;
        try (out) {
            if (regular && written > 0) {
                out.truncate(out.size() - written);
            }
        }
    }

    private void rotate() throws IOException {
        close();
        Instant now = Instant.now();
        lastRotation = now.isAfter(lastRotation.plusMillis(1)) ? now : lastRotation.plusMillis(1);
        if (Files.exists(file)) {
            Files.move(file, file.resolveSibling(file.getFileName() + "." + STAMP.format(lastRotation)));
        }
        Pattern ours = Pattern.compile(Pattern.quote(String.valueOf(file.getFileName())) + STAMP_PATTERN);
        try (Stream<Path> siblings = Files.list(requireNonNull(file.getParent()))) {
            List<Path> old = siblings.filter(path ->
                            ours.matcher(String.valueOf(path.getFileName())).matches())
                    .sorted(Comparator.reverseOrder())
                    .skip(keep)
                    .toList();
            for (Path path : old) {
                Files.deleteIfExists(path);
            }
        }
    }

    private static int wholeLines(ByteBuffer lines, long room, boolean atLeastOne) {
        int count = (int) Math.max(0, Math.min(room, lines.remaining()));
        while (count > 0 && lines.get(lines.position() + count - 1) != '\n') {
            count--;
        }
        if (count == 0 && atLeastOne) {
            do {
                count++;
            } while (lines.get(lines.position() + count - 1) != '\n');
        }
        return count;
    }
}
