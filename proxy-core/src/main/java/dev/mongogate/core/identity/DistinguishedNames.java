package dev.mongogate.core.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.naming.NamingException;
import javax.naming.directory.Attribute;
import javax.naming.ldap.LdapName;
import javax.naming.ldap.Rdn;
import org.jspecify.annotations.Nullable;

/** Compares and writes the names of a directory's entries. Row filters may hold the normal form, so it must never change. */
public final class DistinguishedNames {
    /** The parser is lenient, and would take an OIDC role with an equals sign in it, whose case matters. */
    private static final Pattern START = Pattern.compile("\\s*(?:[A-Za-z][A-Za-z0-9-]*|[0-9][0-9.]*)\\s*=");

    private static final Pattern ESCAPE_OR_RETURN = Pattern.compile("(?s)(\\\\0[dD]|\r)|\\\\.");
    private static final String SPECIAL = "\\\"+,;<=>#";

    private DistinguishedNames() {}

    /** The one spelling that all spellings of a DN share; null if it is no DN. */
    public static @Nullable String normal(String name) {
        if (!START.matcher(name).lookingAt()) {
            return null;
        }
        try {
            Deque<String> parts = new ArrayDeque<>();
            for (Rdn part : new LdapName(withReturnsEscaped(name)).getRdns()) {
                parts.addFirst(normal(part));
            }
            return parts.contains("") ? null : String.join(",", parts);
        } catch (NamingException | IllegalArgumentException | IndexOutOfBoundsException e) {
            return null;
        }
    }

    public static String normalOrSame(String name) {
        return Objects.requireNonNullElse(normal(name), name);
    }

    /** Text as the value of one part of a DN (RFC 4514). */
    static String escaped(String value) {
        StringBuilder text = new StringBuilder();
        for (int i = 0; i < value.length(); i++) {
            char next = value.charAt(i);
            if (next < ' ' || next == 0x7F) {
                text.append('\\').append(HexFormat.of().toHexDigits((byte) next));
            } else {
                boolean atAnEnd = i == 0 || i == value.length() - 1;
                boolean special = next == '#' ? i == 0 : SPECIAL.indexOf(next) >= 0;
                text.append(special || (next == ' ' && atAnEnd) ? "\\" : "").append(next);
            }
        }
        return text.toString();
    }

    /** The JDK's parser takes a carriage return for a space, and would trim it, unless a backslash stands right before it. */
    private static String withReturnsEscaped(String name) {
        return ESCAPE_OR_RETURN
                .matcher(name)
                .replaceAll(found -> Matcher.quoteReplacement(found.group(1) == null ? found.group() : "\\\r"));
    }

    private static String normal(Rdn part) throws NamingException {
        List<String[]> pairs = new ArrayList<>();
        for (Attribute attribute : Collections.list(part.toAttributes().getAll())) {
            for (Object value : Collections.list(attribute.getAll())) {
                pairs.add(new String[] {attribute.getID().toLowerCase(Locale.ROOT), normalValue(value)});
            }
        }
        return pairs.stream()
                .sorted(Arrays::compare)
                .map(pair -> pair[0] + "=" + inAscii(escaped(pair[1])))
                .collect(Collectors.joining("+"));
    }

    private static String inAscii(String text) {
        StringBuilder ascii = new StringBuilder();
        for (byte next : text.getBytes(UTF_8)) {
            ascii.append(
                    next >= 0
                            ? String.valueOf((char) next)
                            : "\\" + HexFormat.of().toHexDigits(next));
        }
        return ascii.toString();
    }

    /** A value in hex is BER, which begins with its type and its length. */
    private static String normalValue(Object value) {
        String text =
                value instanceof byte[] encoded ? new String(encoded, 2, encoded.length - 2, UTF_8) : value.toString();
        String spaced = text.replaceAll(" +", " ")
                .codePoints()
                .map(Character::toLowerCase)
                .mapToObj(Character::toString)
                .collect(Collectors.joining());
        return spaced.equals(" ") ? spaced : spaced.replaceAll("^ | \\z", "");
    }
}
