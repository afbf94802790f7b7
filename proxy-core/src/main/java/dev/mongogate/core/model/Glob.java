package dev.mongogate.core.model;

import java.util.Arrays;
import java.util.stream.Collectors;
import org.bson.BsonRegularExpression;

/** Name patterns, in which {@code *} is any run of characters and all else is itself. */
public final class Glob {
    private Glob() {}

    public static boolean matches(String pattern, String name) {
        int star = -1;
        int resume = 0;
        int at = 0;
        for (int position = 0; position < name.length(); ) {
            if (at < pattern.length() && pattern.charAt(at) == '*') {
                star = at++;
                resume = position;
                if (at == pattern.length()) {
                    return true;
                }
            } else if (at < pattern.length() && pattern.charAt(at) == name.charAt(position)) {
                at++;
                position++;
            } else if (star >= 0) {
                at = star + 1;
                position = ++resume;
            } else {
                return false;
            }
        }
        while (at < pattern.length() && pattern.charAt(at) == '*') {
            at++;
        }
        return at == pattern.length();
    }

    /** The same, for a server to match. */
    public static BsonRegularExpression regex(String pattern) {
        return new BsonRegularExpression(
                Arrays.stream(pattern.split("\\*+", -1))
                        .map(Glob::escaped)
                        .collect(Collectors.joining(".*", "^", "\\z")),
                "s");
    }

    /** Matches this text alone. */
    public static BsonRegularExpression exactly(String text) {
        return new BsonRegularExpression("^" + escaped(text) + "\\z");
    }

    private static String escaped(String text) {
        StringBuilder regex = new StringBuilder();
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c == 0) {
                regex.append("\\x00");
            } else {
                regex.append(c < 0x80 && !Character.isLetterOrDigit(c) && c != '_' ? "\\" : "")
                        .append(c);
            }
        }
        return regex.toString();
    }
}
