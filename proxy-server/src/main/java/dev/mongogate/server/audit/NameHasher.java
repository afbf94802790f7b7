package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.HexFormat;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/** Hashes a user name that may be a mistyped password. Without the key, a reader of the log cannot test guesses at it. */
public final class NameHasher {
    private static final String ALGORITHM = "HmacSHA256";
    private static final int MIN_KEY_BYTES = 16;
    private static final int MAX_KEY_BYTES = 4096;

    private final byte[] key;

    private NameHasher(byte[] key) {
        this.key = key;
    }

    /**
     * The key is the file's bytes, without the line end that editors add.
     *
     * @throws InputException if the file cannot be read, or is no key
     */
    public static NameHasher withKeyFrom(Path file) {
        byte[] bytes;
        try (InputStream in = Files.newInputStream(file)) {
            bytes = in.readNBytes(MAX_KEY_BYTES + 1);
        } catch (IOException e) {
            throw InputException.unreadable(file, e);
        }
        int length = bytes.length;
        while (length > 0 && (bytes[length - 1] == '\n' || bytes[length - 1] == '\r')) {
            length--;
        }
        if (length < MIN_KEY_BYTES || bytes.length > MAX_KEY_BYTES) {
            throw InputException.unreadable(
                    file,
                    "a key has " + MIN_KEY_BYTES + " to " + MAX_KEY_BYTES
                            + " bytes; make one with: openssl rand -hex 32");
        }
        return new NameHasher(Arrays.copyOf(bytes, length));
    }

    public String hash(String name) {
        try {
            Mac mac = Mac.getInstance(ALGORITHM);
            mac.init(new SecretKeySpec(key, ALGORITHM));
            return "hmac:" + HexFormat.of().formatHex(mac.doFinal(name.getBytes(UTF_8)), 0, 16);
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }
}
