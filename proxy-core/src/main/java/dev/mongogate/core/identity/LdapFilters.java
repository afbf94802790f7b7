package dev.mongogate.core.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.HexFormat;
import java.util.regex.Pattern;

/** The text of LDAP filters (RFC 4515), as far as a policy needs it. The library that talks to the directory has the last word. */
final class LdapFilters {
    private static final Pattern ITEM =
            Pattern.compile("(?s)\\([^()&|!=][^()=]*=(?:[^()\\\\]|\\\\\\p{XDigit}{2})*+\\)");
    private static final Pattern GROUP = Pattern.compile("\\((?:[&|]\0*|!\0)\\)");

    private LdapFilters() {}

    static String escaped(String value) {
        StringBuilder text = new StringBuilder();
        for (byte next : value.getBytes(UTF_8)) {
            boolean plain = next >= ' ' && next != 0x7F && "()*\\".indexOf(next) < 0;
            text.append(
                    plain ? String.valueOf((char) next) : "\\" + HexFormat.of().toHexDigits(next));
        }
        return text.toString();
    }

    /** Each comparison, and then each group of those, is folded into a NUL. A whole filter leaves just one. */
    static boolean isWellFormed(String filter) {
        String rest = ITEM.matcher(filter.startsWith("(") ? filter : "(" + filter + ")")
                .replaceAll("\0");
        while (GROUP.matcher(rest).find()) {
            rest = GROUP.matcher(rest).replaceAll("\0");
        }
        return rest.equals("\0");
    }
}
