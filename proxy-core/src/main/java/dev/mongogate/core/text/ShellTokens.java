package dev.mongogate.core.text;

import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A position in JavaScript text, and the few tokens that printed values have. */
final class ShellTokens {
    private static final Pattern SPACE = Pattern.compile("[\\s\\u00A0]+|//[^\n]*|/\\*(?s:.*?)\\*/");
    private static final Pattern ESCAPE = Pattern.compile("\\\\(?:x(\\p{XDigit}{2})|u(\\p{XDigit}{4})|(?s:(.)))");

    private final String text;
    private final Matcher matcher;
    private int position;
    private int line = 1;

    /** The text is not what a shell prints or takes. */
    static final class Mismatch extends RuntimeException {
        private static final long serialVersionUID = 1;

        Mismatch() {
            super(null, null, false, false);
        }
    }

    ShellTokens(String text) {
        this.text = text;
        this.matcher = SPACE.matcher(text).useAnchoringBounds(false).useTransparentBounds(true);
    }

    /** That of the next token. */
    int line() {
        skipSpace();
        return line;
    }

    int position() {
        skipSpace();
        return position;
    }

    String since(int start) {
        return text.substring(start, position);
    }

    boolean isAtEnd() {
        return position() == text.length();
    }

    boolean isAt(String starts) {
        return !isAtEnd() && starts.indexOf(text.charAt(position)) >= 0;
    }

    boolean take(char symbol) {
        boolean found = !isAtEnd() && text.charAt(position) == symbol;
        position += found ? 1 : 0;
        return found;
    }

    void require(char symbol) {
        if (!take(symbol)) {
            throw new Mismatch();
        }
    }

    @Nullable
    MatchResult take(Pattern token) {
        skipSpace();
        return advance(token) ? matcher.toMatchResult() : null;
    }

    /** A quoted string, with the pieces that mongosh joins by {@code +}. */
    String string() {
        StringBuilder value = new StringBuilder();
        do {
            if (!isAt("'\"`")) {
                throw new Mismatch();
            }
            char quote = text.charAt(position++);
            while (position < text.length() && text.charAt(position) != quote && text.charAt(position) != '\n') {
                if (text.charAt(position) == '\\' && advance(ESCAPE)) {
                    value.append(unescaped());
                } else {
                    value.append(text.charAt(position++));
                }
            }
            if (position == text.length()
                    || text.charAt(position++) != quote
                    || (quote == '`' && value.indexOf("${") >= 0)) {
                throw new Mismatch();
            }
        } while (take('+'));
        return value.toString();
    }

    private char unescaped() {
        String letter = matcher.group(3);
        if (letter == null) {
            return (char) Integer.parseInt(matcher.group(matcher.group(1) != null ? 1 : 2), 16);
        }
        int known = "nrtbfv0".indexOf(letter);
        return known < 0 ? letter.charAt(0) : "\n\r\t\b\f\u000B\0".charAt(known);
    }

    private void skipSpace() {
        boolean more = true;
        while (more) {
            more = advance(SPACE);
        }
    }

    private boolean advance(Pattern token) {
        if (!matcher.usePattern(token).region(position, text.length()).lookingAt()) {
            return false;
        }
        for (; position < matcher.end(); position++) {
            line += text.charAt(position) == '\n' ? 1 : 0;
        }
        return true;
    }
}
