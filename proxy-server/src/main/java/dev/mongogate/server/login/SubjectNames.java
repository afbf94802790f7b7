package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.ongres.stringprep.Tables;
import com.unboundid.asn1.ASN1Element;
import com.unboundid.asn1.ASN1Exception;
import com.unboundid.asn1.ASN1ObjectIdentifier;
import com.unboundid.asn1.ASN1Sequence;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.text.Normalizer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Pattern;
import javax.security.auth.x500.X500Principal;
import org.jspecify.annotations.Nullable;

/** The user names that a certificate's subject stands for. Both follow RFC 2253, which leaves much of the spelling open. */
final class SubjectNames {
    private static final Properties SHORT_NAMES = shortNames();
    /** Users are stored under the names that these give, so they can never change. */
    private static final Map<String, String> JAVA_KEYWORDS = Map.of(
            "1.2.840.113549.1.9.1", "emailAddress",
            "2.5.4.4", "SN",
            "2.5.4.5", "serialNumber",
            "2.5.4.12", "title",
            "2.5.4.17", "postalCode",
            "2.5.4.42", "GN");

    // RFC 4518, section 2.2.
    private static final Pattern SPACE = Pattern.compile("[\\x09-\\x0D\\x85\\p{Z}]");
    private static final Pattern IGNORED =
            Pattern.compile("[\\p{Cc}\\p{Cf}\\x{34F}\\x{1806}\\x{180B}-\\x{180D}\\x{FE00}-\\x{FE0F}\\x{FFFC}]");

    private static final int UTF8_STRING = 12;
    private static final int NUMERIC_STRING = 18;
    private static final int PRINTABLE_STRING = 19;
    private static final int TELETEX_STRING = 20;
    private static final int IA5_STRING = 22;
    private static final int UNIVERSAL_STRING = 28;
    private static final int BMP_STRING = 30;

    private SubjectNames() {}

    /** It keeps text that is not ASCII, and gives most attributes as numbers with their values in hexadecimal. */
    static String byJava(X500Principal subject) {
        return subject.getName(X500Principal.RFC2253, JAVA_KEYWORDS);
    }

    /** It has OpenSSL's names for attributes, normalized text, and an escape for each byte that is not ASCII. */
    static String byMongod(X500Principal subject) {
        try {
            Deque<String> parts = new ArrayDeque<>();
            for (ASN1Element part :
                    ASN1Sequence.decodeAsSequence(subject.getEncoded()).elements()) {
                Deque<String> attributes = new ArrayDeque<>();
                for (ASN1Element attribute : part.decodeAsSet().elements()) {
                    attributes.addFirst(attribute(attribute.decodeAsSequence().elements()));
                }
                parts.addFirst(String.join("+", attributes));
            }
            return String.join(",", parts);
        } catch (ASN1Exception e) {
            throw new IllegalArgumentException("a verified certificate has a malformed subject", e);
        }
    }

    private static String attribute(ASN1Element[] typeAndValue) throws ASN1Exception {
        String type = ASN1ObjectIdentifier.decodeAsObjectIdentifier(typeAndValue[0])
                .getOID()
                .toString();
        String text = text(typeAndValue[1]);
        return SHORT_NAMES.getProperty(type, type) + "="
                + (text == null ? "#" + HexFormat.of().formatHex(typeAndValue[1].encode()) : escaped(prepared(text)));
    }

    /** Null if it is no text. */
    private static @Nullable String text(ASN1Element value) {
        byte[] bytes = value.getValue();
        return switch (value.getType()) {
            case UTF8_STRING, NUMERIC_STRING, PRINTABLE_STRING, IA5_STRING -> decoded(bytes, UTF_8);
            // Its encoding is a guess; mongod takes only UTF-8.
            case TELETEX_STRING -> decoded(bytes, decoded(bytes, UTF_8) != null ? UTF_8 : ISO_8859_1);
            case BMP_STRING -> decoded(bytes, UTF_16BE);
            case UNIVERSAL_STRING -> decoded(bytes, Charset.forName("UTF-32BE"));
            default -> null;
        };
    }

    private static @Nullable String decoded(byte[] bytes, Charset charset) {
        try {
            return charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
        } catch (CharacterCodingException e) {
            return null;
        }
    }

    /** mongod refuses characters that Unicode 3.2 lacks. Normalized, they could pass for another subject. */
    private static String prepared(String text) {
        if (text.codePoints().anyMatch(Tables::unassignedCodePoints)) {
            return text;
        }
        String mapped = IGNORED.matcher(SPACE.matcher(text).replaceAll(" ")).replaceAll("");
        return Normalizer.normalize(mapped, Normalizer.Form.NFKC);
    }

    private static String escaped(String text) {
        StringBuilder escaped = new StringBuilder();
        for (byte each : text.getBytes(UTF_8)) {
            if (each < ' ') {
                escaped.append('\\').append(HexFormat.of().withUpperCase().toHexDigits(each));
            } else {
                boolean special = ",+\"\\<>;".indexOf(each) >= 0 || (escaped.isEmpty() && (each == ' ' || each == '#'));
                escaped.append(special ? "\\" : "").append((char) each);
            }
        }
        // mongod leaves the last space of a shorter value as it is.
        if (escaped.length() > 2 && text.endsWith(" ")) {
            escaped.insert(escaped.length() - 1, '\\');
        }
        return escaped.toString();
    }

    private static Properties shortNames() {
        try (InputStream in = requireNonNull(SubjectNames.class.getResourceAsStream("attribute-names.properties"))) {
            Properties names = new Properties();
            names.load(in);
            return names;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
