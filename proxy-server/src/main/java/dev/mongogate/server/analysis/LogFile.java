package dev.mongogate.server.analysis;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.BufferedInputStream;
import java.io.CharArrayWriter;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PushbackReader;
import java.io.Reader;
import java.nio.charset.CodingErrorAction;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/** Finds the records in one stream of bytes, in constant memory: on lines, behind a collector's prefix, or in a JSON array. */
final class LogFile {
    private static final JsonFactory JSON = new JsonFactory();
    private static final int BUFFER_SIZE = 64 * 1024;
    private static final int MAX_LINE = 8 << 20;
    private static final int MAX_PREFIX = 400;
    private static final Pattern NOT_LINES = Pattern.compile("\\s*(?:\\[\\s*[{\\]]|\\{[ \\r]*\\n[ \\t]+\")");
    private static final Pattern COLOUR = Pattern.compile("\\e\\[[\\d;]*m");

    /**
     * That of Compose, kubectl or the journal, and then perhaps a time. No other text may precede a record, since a line
     * of some other log could quote a forged one.
     */
    private static final Pattern PREFIX = Pattern.compile(
            "(?:[\\w.@-]+ +\\| *|\\[[\\w./-]+] |(?:\\w{3} +\\d+ [\\d:.]+|\\d[\\dT:.+-]+) [\\w.-]+ [\\w.-]+\\[\\d+]: )?"
                    + "(?:\\d{4}-[\\dT:.+-]+Z? (?:stdout F )?)?");

    private final Consumer<Entry> onRecord;
    private final LongConsumer onSkippedLine;
    private char[] buffer = new char[BUFFER_SIZE];

    /** Whether it is a gzip file that ends too soon. */
    boolean wasCut;

    LogFile(Consumer<Entry> onRecord, LongConsumer onSkippedLine) {
        this.onRecord = onRecord;
        this.onSkippedLine = onSkippedLine;
    }

    void read(Path name, InputStream bytes) throws IOException {
        try {
            PushbackReader in = new PushbackReader(text(bytes), MAX_PREFIX);
            String start =
                    new String(buffer, 0, Math.max(0, in.read(buffer, 0, MAX_PREFIX))).replaceFirst("^\uFEFF+", "");
            in.unread(start.toCharArray());
            if (NOT_LINES.matcher(start).lookingAt()) {
                values(name, in);
            } else {
                lines(in);
            }
        } catch (EOFException cutGzip) {
            wasCut = true;
            onSkippedLine.accept(1);
        }
    }

    /** Arrays of records, or records that span lines. After a fault there is no telling where the next begins. */
    private void values(Path name, Reader in) throws IOException {
        JsonParser json = JSON.createParser(in);
        try {
            for (JsonToken token = json.nextToken(); token != null; token = json.nextToken()) {
                if (token != JsonToken.START_ARRAY && token != JsonToken.END_ARRAY) {
                    long line = json.currentTokenLocation().getLineNr();
                    CharArrayWriter record = new CharArrayWriter();
                    try (JsonGenerator copy = JSON.createGenerator(record)) {
                        copy.copyCurrentStructure(json);
                    }
                    pass(EntryParser.parse(record.toCharArray(), 0, record.size()), line);
                }
            }
        } catch (JsonProcessingException e) {
            int line = json.currentLocation().getLineNr();
            if (!String.valueOf(e.getOriginalMessage()).startsWith("Unexpected end-of-input")) {
                throw InputException.at(name, line, "not valid JSON, so the records after this line cannot be read");
            }
            onSkippedLine.accept(line);
        }
    }

    private void lines(Reader in) throws IOException {
        long number = 1;
        int held = 0;
        boolean overlong = false;
        try {
            for (int count; (count = in.read(buffer, held, buffer.length - held)) >= 0; ) {
                int start = 0;
                for (int i = held; i < held + count; i++) {
                    if (buffer[i] == '\n' || buffer[i] == '\r') {
                        take(number, overlong ? i : start, i);
                        number += buffer[i] == '\n' ? 1 : 0;
                        overlong = false;
                        start = i + 1;
                    }
                }
                held += count - start;
                System.arraycopy(buffer, start, buffer, 0, held);
                if (held == MAX_LINE) {
                    if (!overlong) {
                        onSkippedLine.accept(number);
                    }
                    overlong = true;
                    held = 0;
                } else if (held == buffer.length) {
                    buffer = Arrays.copyOf(buffer, 2 * held);
                }
            }
            take(number, 0, overlong ? 0 : held);
        } catch (EOFException cutGzip) {
            wasCut = true;
            onSkippedLine.accept(number);
        }
    }

    private void take(long number, int from, int to) {
        int start = from;
        while (start < to && (buffer[start] == '\uFEFF' || Character.isWhitespace(buffer[start]))) {
            start++;
        }
        if (start == to) {
            return;
        }
        int brace = start;
        while (brace < to && brace - start < MAX_PREFIX && buffer[brace] != '{') {
            brace++;
        }
        boolean found = brace == start
                || PREFIX.matcher(COLOUR.matcher(new String(buffer, start, brace - start))
                                .replaceAll(""))
                        .matches();
        pass(
                found
                        ? EntryParser.parse(buffer, brace, Math.max(0, to - brace - (buffer[to - 1] == ',' ? 1 : 0)))
                        : null,
                number);
    }

    private void pass(@Nullable Entry entry, long line) {
        if (entry == null) {
            onSkippedLine.accept(line);
        } else {
            onRecord.accept(entry);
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
}
