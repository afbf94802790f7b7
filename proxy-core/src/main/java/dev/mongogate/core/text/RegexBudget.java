package dev.mongogate.core.text;

import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the work of an operator's regular expressions on a client's text, where backtracking could take years. All
 * matches of one instance share the budget, which counts the characters read. One thread uses it.
 */
public final class RegexBudget {
    /** A few milliseconds' worth. */
    private static final int READS = 200_000;

    private int left = READS;

    /** The budget or the stack ran out, so it is not known whether the text matches. */
    public static final class Exceeded extends RuntimeException {
        private static final long serialVersionUID = 1;

        private Exceeded() {
            super("a regular expression takes too many steps", null, false, false);
        }
    }

    /** Whether a part of the text matches. */
    public boolean find(Pattern pattern, String text) {
        try {
            return pattern.matcher(new Counted(text)).find();
        } catch (StackOverflowError e) {
            throw new Exceeded();
        }
    }

    /** The match of the whole text, or null. */
    public @Nullable MatchResult match(Pattern pattern, String text) {
        try {
            Matcher matcher = pattern.matcher(new Counted(text));
            return matcher.matches() ? matcher : null;
        } catch (StackOverflowError e) {
            throw new Exceeded();
        }
    }

    private final class Counted implements CharSequence {
        private final String text;

        Counted(String text) {
            this.text = text;
        }

        @Override
        public char charAt(int index) {
            if (--left < 0) {
                throw new Exceeded();
            }
            return text.charAt(index);
        }

        @Override
        public int length() {
            return text.length();
        }

        @Override
        public CharSequence subSequence(int start, int end) {
            return text.substring(start, end);
        }

        @Override
        public String toString() {
            return text;
        }
    }
}
