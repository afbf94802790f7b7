package dev.mongogate.core.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.HexFormat;
import javax.crypto.Mac;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;
import javax.crypto.spec.SecretKeySpec;

/** The arithmetic of SCRAM (RFC 5802, RFC 7677) as MongoDB applies it. */
public final class Scram {
    private static final SecureRandom RANDOM = new SecureRandom();

    private Scram() {}

    /** What goes into key derivation: an MD5 digest for SHA-1, the SASLprep form for SHA-256. */
    public static String secret(Mechanism mechanism, String user, String password) {
        if (mechanism == Mechanism.SCRAM_SHA_1) {
            return HexFormat.of().formatHex(digest("MD5", (user + ":mongo:" + password).getBytes(UTF_8)));
        }
        String prepared;
        try {
            prepared = new com.ongres.saslprep.SASLprep().prepareStored(password);
        } catch (IllegalArgumentException | IndexOutOfBoundsException e) {
            prepared = ""; // The library's message would quote a character of the password.
        }
        if (prepared.isEmpty()) {
            throw ErrorCode.BAD_VALUE.error("the password has characters that SCRAM-SHA-256 (SASLprep) forbids");
        }
        return prepared;
    }

    /** Derives keys under a fresh salt. It takes milliseconds, on purpose. */
    public static ScramKeys derive(Mechanism mechanism, String secret) {
        return derive(mechanism, secret, randomText(mechanism.keyLength() - 4), mechanism.iterations());
    }

    static ScramKeys derive(Mechanism mechanism, String secret, String salt, int iterations) {
        byte[] salted = salted(mechanism, secret, salt, iterations);
        return new ScramKeys(
                iterations,
                salt,
                base64(digest(mechanism.digest(), hmac(mechanism, salted, "Client Key"))),
                base64(hmac(mechanism, salted, "Server Key")));
    }

    public static byte[] digest(String algorithm, byte[] input) {
        try {
            return MessageDigest.getInstance(algorithm).digest(input);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }

    static byte[] salted(Mechanism mechanism, String secret, String salt, int iterations) {
        PBEKeySpec spec = new PBEKeySpec(secret.toCharArray(), unbase64(salt), iterations, mechanism.keyLength() * 8);
        try {
            return SecretKeyFactory.getInstance("PBKDF2With" + macName(mechanism))
                    .generateSecret(spec)
                    .getEncoded();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    static byte[] hmac(Mechanism mechanism, byte[] key, String message) {
        try {
            Mac mac = Mac.getInstance(macName(mechanism));
            mac.init(new SecretKeySpec(key, macName(mechanism)));
            return mac.doFinal(message.getBytes(UTF_8));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    static byte[] xor(byte[] left, byte[] right) {
        byte[] result = new byte[left.length];
        for (int i = 0; i < result.length; i++) {
            result[i] = (byte) (left[i] ^ right[i]);
        }
        return result;
    }

    static String randomText(int length) {
        byte[] random = new byte[length];
        RANDOM.nextBytes(random);
        return base64(random);
    }

    static String base64(byte[] bytes) {
        return Base64.getEncoder().encodeToString(bytes);
    }

    static byte[] unbase64(String text) {
        try {
            return Base64.getDecoder().decode(text);
        } catch (IllegalArgumentException e) {
            throw failed();
        }
    }

    /** The value of {@code name=value} at a position in a comma-separated message. */
    static String attribute(String[] parts, int index, char name) {
        if (index >= parts.length || parts[index].length() < 3 || !parts[index].startsWith(name + "=")) {
            throw failed();
        }
        return parts[index].substring(2);
    }

    /** The one thing that a client is told, whatever went wrong. */
    public static CommandError failed() {
        return ErrorCode.AUTHENTICATION_FAILED.error("Authentication failed.");
    }

    private static String macName(Mechanism mechanism) {
        return "Hmac" + mechanism.digest().replace("-", "");
    }
}
