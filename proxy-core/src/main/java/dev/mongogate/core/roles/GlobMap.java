package dev.mongogate.core.roles;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the values whose pattern may match a name, in time that depends on the name and not on how many there are. Patterns
 * are filed by the text before their first star, and then by the text after their last.
 */
final class GlobMap<V> {
    private final Node<Node<V>> byStart = new Node<>();

    private static final class Node<T> {
        private char[] letters = {};
        private final List<Node<T>> children = new ArrayList<>(0);
        private @Nullable T value;

        @Nullable
        Node<T> child(char letter) {
            for (int i = 0; i < letters.length; i++) {
                if (letters[i] == letter) {
                    return children.get(i);
                }
            }
            return null;
        }

        T valueAt(CharSequence key, Supplier<T> create) {
            Node<T> node = this;
            for (int i = 0; i < key.length(); i++) {
                if (node.child(key.charAt(i)) == null) {
                    node.letters = Arrays.copyOf(node.letters, node.letters.length + 1);
                    node.letters[node.letters.length - 1] = key.charAt(i);
                    node.children.add(new Node<>());
                }
                node = requireNonNull(node.child(key.charAt(i)));
            }
            node.value = node.value == null ? create.get() : node.value;
            return node.value;
        }
    }

    /** Patterns that begin and end alike share a value. */
    V valueFor(String pattern, Supplier<V> create) {
        int first = pattern.indexOf('*');
        String end = first < 0 ? "" : pattern.substring(pattern.lastIndexOf('*') + 1);
        char[] backwards = new char[end.length()];
        IntStream.range(0, backwards.length).forEach(i -> backwards[i] = end.charAt(backwards.length - 1 - i));
        return byStart.valueAt(first < 0 ? pattern : pattern.substring(0, first), Node::new)
                .valueAt(new String(backwards), create);
    }

    void forCandidates(String name, Consumer<V> visitor) {
        Node<Node<V>> start = byStart;
        for (int from = 0; start != null; from++) {
            Node<V> end = start.value;
            for (int to = name.length(); end != null; to--) {
                if (end.value != null) {
                    visitor.accept(end.value);
                }
                end = to > from ? end.child(name.charAt(to - 1)) : null;
            }
            start = from < name.length() ? start.child(name.charAt(from)) : null;
        }
    }
}
