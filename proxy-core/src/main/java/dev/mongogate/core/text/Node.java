package dev.mongogate.core.text;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A value of a YAML or JSON file. Scalars stay the text that was typed. */
public sealed interface Node {
    int MAX_DEPTH = 50;
    /** Counted with aliases expanded. */
    int MAX_VALUES = 2_000_000;

    int line();

    /** It is plain if it was written without quotes. */
    record Scalar(int line, String text, boolean plain) implements Node {
        /** Whether nothing was written, or a word for nothing. */
        public boolean isNull() {
            return plain && List.of("", "~", "null").contains(text);
        }
    }

    record Items(int line, List<Node> items) implements Node {}

    record Mapping(int line, Map<String, Entry> entries) implements Node {
        public @Nullable Node get(String key) {
            Entry entry = entries.get(key);
            return entry == null ? null : entry.value();
        }
    }

    /** A value that cannot be taken as it was meant. The message does not quote it. */
    final class Unreadable extends RuntimeException {
        private static final long serialVersionUID = 1;
        private final int line;

        Unreadable(int line, String message) {
            super(message, null, false, false);
            this.line = line;
        }

        public int line() {
            return line;
        }
    }

    /** A value, with the line of its key. */
    record Entry(int line, Node value) {}
}
