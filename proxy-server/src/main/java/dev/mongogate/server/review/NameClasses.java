package dev.mongogate.server.review;

import dev.mongogate.core.model.Glob;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds one name for each set of names that some patterns and plain names cannot tell apart. */
final class NameClasses {
    /** No policy is taken to have this character in a name. */
    static final String OTHER = "\uE000";

    private static final int MAX_STATES = 20_000;

    private NameClasses() {}

    /** Null if the patterns combine in too many ways. */
    static @Nullable List<String> examples(Set<String> names, Set<String> patterns) {
        List<String> found = new ArrayList<>(List.of(OTHER));
        found.addAll(names);
        if (patterns.isEmpty()) {
            return found;
        }
        // A plain name is a pattern without stars. Only one that a pattern matches could be mistaken for that pattern's
        // example.
        List<String> all = Stream.concat(
                        patterns.stream(),
                        names.stream().filter(name -> patterns.stream().anyMatch(each -> Glob.matches(each, name))))
                .toList();
        String text = String.join("\0", all) + "\0";
        BitSet start = new BitSet();
        for (int at = 0; at < text.length(); at = text.indexOf('\0', at) + 1) {
            enter(text, at, start);
        }
        Set<BitSet> seen = new HashSet<>();
        Set<List<Integer>> outcomes = new HashSet<>(Set.of(List.of()));
        Deque<Map.Entry<String, BitSet>> queue = new ArrayDeque<>(List.of(Map.entry("", start)));
        while (!queue.isEmpty() && seen.size() < MAX_STATES) {
            Map.Entry<String, BitSet> state = queue.remove();
            for (char next : nextCharacters(text, state.getValue())) {
                BitSet after = step(text, state.getValue(), next);
                if (!after.isEmpty() && seen.add(after)) {
                    queue.add(Map.entry(state.getKey() + next, after));
                    if (outcomes.add(after.stream()
                                    .filter(at -> text.charAt(at) == 0)
                                    .boxed()
                                    .toList())
                            && !names.contains(state.getKey() + next)) {
                        found.add(widened(state.getKey() + next, all));
                    }
                }
            }
        }
        return queue.isEmpty() ? found : null;
    }

    /** With the other character where more names may go on, so that it is not read as the only one. */
    private static String widened(String example, List<String> patterns) {
        return example.contains(OTHER)
                ? example
                : IntStream.iterate(example.length(), at -> at >= 0, at -> at - 1)
                        .mapToObj(at -> example.substring(0, at) + OTHER + example.substring(at))
                        .filter(wider -> patterns.stream()
                                .allMatch(each -> Glob.matches(each, wider) == Glob.matches(each, example)))
                        .findFirst()
                        .orElse(example);
    }

    /** A state is the set of places, in all the patterns, that a name can have reached. */
    private static BitSet step(String text, BitSet state, char next) {
        BitSet after = new BitSet();
        state.stream().forEach(at -> {
            if (text.charAt(at) == '*' || text.charAt(at) == next) {
                enter(text, text.charAt(at) == '*' ? at : at + 1, after);
            }
        });
        return after;
    }

    private static void enter(String text, int place, BitSet state) {
        int at = place;
        while (text.charAt(at) == '*') {
            state.set(at++);
        }
        state.set(at);
    }

    /** The other character comes first, so that an example looks like its pattern. */
    private static Set<Character> nextCharacters(String text, BitSet state) {
        Set<Character> next = new LinkedHashSet<>(List.of(OTHER.charAt(0)));
        state.stream()
                .mapToObj(text::charAt)
                .filter(each -> each != '*' && each != 0)
                .forEach(next::add);
        return next;
    }
}
