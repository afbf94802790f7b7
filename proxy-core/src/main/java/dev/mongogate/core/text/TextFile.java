package dev.mongogate.core.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;

/** Decodes text as editors and shells save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. */
public final class TextFile {
    public static final int MAX_BYTES = 32 << 20;

    private TextFile() {}

    /** The text without its mark, with {@code \n} line ends. */
    public static String read(Path file) {
        return decode(file, bytes(file));
    }

    /** One more than the limit at most. */
    static byte[] bytes(Path file) {
        try (InputStream in = Files.newInputStream(file)) {
            return in.readNBytes(MAX_BYTES + 1);
        } catch (IOException e) {
            throw InputException.unreadable(file, e);
        }
    }

    public static String decode(Path file, byte[] bytes) {
        if (bytes.length > MAX_BYTES) {
            throw InputException.unreadable(file, "larger than the limit of " + (MAX_BYTES >> 20) + " MiB");
        }
        Charset charset = charset(bytes);
        CharBuffer text = CharBuffer.allocate(bytes.length);
        boolean failed =
                charset.newDecoder().decode(ByteBuffer.wrap(bytes), text, true).isError();
        String decoded = text.flip().toString().replace("\r\n", "\n").replace('\r', '\n');
        if (failed) {
            int line = 1 + (int) decoded.chars().filter(c -> c == '\n').count();
            throw InputException.at(file, line, "not valid " + charset + " text; save the file as UTF-8");
        }
        // Joining files with cat leaves marks at the starts of lines.
        return decoded.replaceAll("(?m)^\uFEFF+", "");
    }

    /** Judges by the first four bytes: a mark, or the zeros of a wide ASCII character. */
    public static Charset charset(byte[] start) {
        String head = HexFormat.of().formatHex(start, 0, Math.min(4, start.length));
        if (head.matches("fffe0000|..000000")) {
            return Charset.forName("UTF-32LE");
        }
        if (head.matches("0000....")) {
            return Charset.forName("UTF-32BE");
        }
        if (head.matches("(fffe|..00).*")) {
            return StandardCharsets.UTF_16LE;
        }
        return head.matches("(feff|00..).*") ? StandardCharsets.UTF_16BE : UTF_8;
    }

    /** A secret kept in a file: its text without the line end that editors add. */
    public static String readSecret(Path file) {
        return read(file).replaceFirst("\n+\\z", "");
    }
}
