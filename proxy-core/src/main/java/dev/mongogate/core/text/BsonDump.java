package dev.mongogate.core.text;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.GZIPInputStream;
import org.bson.BSONException;
import org.bson.RawBsonDocument;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;

/** Reads the {@code .bson} files of mongodump, plain or gzipped, as text with a document on each line. */
public final class BsonDump {
    private static final int ARCHIVE_MAGIC = 0x8199E26D;
    private static final int SMALLEST_DOCUMENT = 5;
    private static final JsonWriterSettings EXACT = JsonWriterSettings.builder()
            .outputMode(JsonMode.EXTENDED)
            .int32Converter((value, writer) -> writer.writeNumber(value.toString()))
            .build();

    private BsonDump() {}

    /** The text of a file that may be a dump. */
    public static String textOf(Path file) {
        byte[] bytes = unzipped(file, TextFile.bytes(file));
        ByteBuffer rest = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        if (bytes.length > SMALLEST_DOCUMENT && rest.getInt(0) == ARCHIVE_MAGIC) {
            throw InputException.at(
                    file,
                    1,
                    "this is a mongodump archive. Dump to a folder, and use its admin/system.roles.bson and system.users.bson");
        }
        if (!beginsWithId(bytes) || bytes.length > TextFile.MAX_BYTES) {
            return TextFile.decode(file, bytes);
        }
        StringBuilder text = new StringBuilder();
        for (int number = 1; rest.hasRemaining(); number++) {
            try {
                int length = rest.getInt(rest.position());
                text.append(new RawBsonDocument(bytes, rest.position(), length).toJson(EXACT))
                        .append('\n');
                rest.position(rest.position() + length);
            } catch (BSONException
                    | IllegalArgumentException
                    | IndexOutOfBoundsException
                    | BufferUnderflowException
                    | StackOverflowError e) {
                throw InputException.at(
                        file,
                        number,
                        "this BSON file is cut short or damaged at document " + number + "; dump it again");
            }
        }
        return text.toString();
    }

    /** A stored document has its length, a type and then {@code _id}. No text has that. */
    private static boolean beginsWithId(byte[] bytes) {
        byte[] id = "_id\0".getBytes(US_ASCII);
        int end = SMALLEST_DOCUMENT + id.length;
        return bytes.length > end && Arrays.equals(bytes, SMALLEST_DOCUMENT, end, id, 0, id.length);
    }

    private static byte[] unzipped(Path file, byte[] bytes) {
        if (bytes.length < 2 || bytes[0] != 0x1F || bytes[1] != (byte) 0x8B) {
            return bytes;
        }
        try (InputStream in = new GZIPInputStream(new ByteArrayInputStream(bytes))) {
            return in.readNBytes(TextFile.MAX_BYTES + 1);
        } catch (IOException e) {
            throw InputException.unreadable(file, "this gzip file is cut short or damaged");
        }
    }
}
