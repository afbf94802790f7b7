package dev.mongogate.core.accounts;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.text.InputException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.bson.BsonDocument;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;

/**
 * The file format of the local store: a header line of fixed length, then one line for each change.
 *
 * <p>The header says how many bytes are committed. A change is appended and synced, and only then is the header
 * rewritten, within one disk sector. So whatever lies past that length was never acknowledged and may be dropped,
 * while any flaw before it is damage, never mistaken for a crash.
 */
final class Journal {
    static final int FORMAT = 1;
    static final int HEADER_LENGTH = header(0).length;

    private static final Pattern HEADER =
            Pattern.compile("\\p{XDigit}{8} mongogate-accounts format=(\\d+) length=(\\d{16})");
    private static final JsonWriterSettings EXACT =
            JsonWriterSettings.builder().outputMode(JsonMode.EXTENDED).build();

    /** @param entries how many accounts the lines mention, superseded ones included */
    record Content(StoredAccounts accounts, int length, int entries) {}

    private Journal() {}

    static byte[] header(long length) {
        return line(String.format(Locale.ROOT, "mongogate-accounts format=%d length=%016d", FORMAT, length));
    }

    static byte[] line(Change change) {
        return line(change.toBson().toJson(EXACT));
    }

    static Content parse(Path file, byte[] bytes) {
        String first = new String(bytes, 0, Math.min(bytes.length, HEADER_LENGTH + 32), ISO_8859_1).split("\n", 2)[0];
        Matcher header = HEADER.matcher(first);
        if (!header.matches()) {
            throw damaged(file, 1, "its header is missing");
        }
        checked(file, 1, first);
        if (!header.group(1).equals(String.valueOf(FORMAT))) {
            throw InputException.unreadable(file, "has format " + header.group(1) + ", which needs a newer mongogate");
        }
        long length = Long.parseLong(header.group(2));
        if (length > bytes.length || length < HEADER_LENGTH) {
            throw damaged(file, 1, "it has been cut short");
        }
        Map<Name, User> users = new HashMap<>();
        Map<Name, Role> roles = new HashMap<>();
        int number = 1;
        int entries = 0;
        for (String line : new String(bytes, HEADER_LENGTH, (int) length - HEADER_LENGTH, UTF_8)
                .lines()
                .toList()) {
            Change change = change(file, ++number, line);
            change.droppedUsers().forEach(users::remove);
            change.droppedRoles().forEach(roles::remove);
            change.users().forEach(user -> users.put(user.name(), user));
            change.roles().forEach(role -> roles.put(role.name(), role));
            entries += change.size();
        }
        return new Content(new StoredAccounts(users, roles, true, 0), (int) length, entries);
    }

    static InputException damaged(Path file, int line, String why) {
        return InputException.at(file, line, "the account store is damaged: " + why + ". Restore it from a backup.");
    }

    private static Change change(Path file, int number, String line) {
        String json = checked(file, number, line);
        try {
            return Change.fromBson(BsonDocument.parse(json));
        } catch (RuntimeException e) {
            throw damaged(file, number, "this line is not a change of accounts");
        }
    }

    private static String checked(Path file, int number, String line) {
        String text = line.substring(line.indexOf(' ') + 1);
        if (!line.equals(checksum(text) + " " + text)) {
            throw damaged(file, number, "this line fails its checksum");
        }
        return text;
    }

    private static byte[] line(String text) {
        return (checksum(text) + " " + text + "\n").getBytes(UTF_8);
    }

    private static String checksum(String text) {
        CRC32C crc = new CRC32C();
        crc.update(text.getBytes(UTF_8));
        return HexFormat.of().toHexDigits((int) crc.getValue());
    }
}
