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

    /** Whether some name fits two parts of resources. Each is a pattern or a name, and an empty one stands for all. */
    public static boolean overlap(String one, boolean oneIsPattern, String other, boolean otherIsPattern) {
        boolean oneHasStar = oneIsPattern && one.contains("*");
        boolean otherHasStar = otherIsPattern && other.contains("*");
        if (one.isEmpty() || other.isEmpty()) {
            return true;
        }
        if (!oneHasStar || !otherHasStar) {
            return oneHasStar ? matches(one, other) : otherHasStar ? matches(other, one) : one.equals(other);
        }
        // The stars of each can take in the other's middle, so only the ends must agree.
        String[] mine = one.split("\\*", -1);
        String[] theirs = other.split("\\*", -1);
        String myEnd = mine[mine.length - 1];
        String theirEnd = theirs[theirs.length - 1];
        return (mine[0].startsWith(theirs[0]) || theirs[0].startsWith(mine[0]))
                && (myEnd.endsWith(theirEnd) || theirEnd.endsWith(myEnd));
    }

    /** As {@link #matches}, for a server. */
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
