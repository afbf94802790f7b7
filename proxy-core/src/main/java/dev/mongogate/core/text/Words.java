package dev.mongogate.core.text;

import dev.mongogate.core.model.CommandError;
import java.util.Collection;
import java.util.Locale;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Helps to word messages about what someone typed. */
public final class Words {
    private static final int MAX_COMPARED_LENGTH = 100;
    private static final int MAX_LISTED = 12;

    private Words() {}

    /** As a JSON string, so that line breaks and escape codes stay text. */
    public static String quote(String text) {
        return "\""
                + new String(com.fasterxml.jackson.core.io.JsonStringEncoder.getInstance()
                        .quoteAsString(text)) + "\"";
    }

    /** The cause of an {@link OutOfMemoryError}, and its remedy. */
    public static String lackOfMemory() {
        long heap = Runtime.getRuntime().maxMemory() >> 20;
        return "Java's heap of " + heap + " MiB is not enough. Give it more, as with JAVA_OPTS=-Xmx"
                + (4 * heap / 1024 + 1) + "g";
    }

    /** For a terminal: control characters become question marks. */
    public static String printable(String text) {
        return text.replaceAll("\\p{Cc}", "?");
    }

    /** For example {@code unknown key "colection"; did you mean "collection"? (allowed: db, collection)}. */
    public static String unknown(String what, String typed, Collection<String> valid) {
        String nearest = nearest(typed, valid);
        return "unknown " + what + " " + quote(CommandError.excerpt(typed))
                + (nearest == null ? "" : "; did you mean " + quote(nearest) + "?")
                + (valid.isEmpty() || valid.size() > MAX_LISTED ? "" : " (allowed: " + String.join(", ", valid) + ")");
    }

    public static @Nullable String nearest(String typed, Collection<String> valid) {
        if (typed.length() > MAX_COMPARED_LENGTH) {
            return null;
        }
        String lower = typed.toLowerCase(Locale.ROOT);
        String best = null;
        int bestDistance = Math.max(2, typed.length() / 3) + 1;
        for (String word : new TreeSet<>(valid)) {
            if (Math.abs(word.length() - typed.length()) < bestDistance) {
                int distance = distance(lower, word.toLowerCase(Locale.ROOT));
                if (distance < bestDistance) {
                    best = word;
                    bestDistance = distance;
                }
            }
        }
        return best;
    }

    private static int distance(String from, String to) {
        int[] row = IntStream.rangeClosed(0, to.length()).toArray();
        for (int i = 1; i <= from.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j <= to.length(); j++) {
                int substituted = diagonal + (from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(substituted, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[to.length()];
    }
}
