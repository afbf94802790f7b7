package dev.mongogate.core.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NodeReaderTest {
    @ParameterizedTest
    @ValueSource(ints = {1, 64, 65, 1000})
    void aListOfAnyLengthKeepsTextsQuotesAndLines(int length) {
        List<Node> expected =
                IntStream.rangeClosed(1, length).mapToObj(NodeReaderTest::item).toList();
        assertThat(items(lines(length))).isEqualTo(expected);
    }

    @Test
    void anAliasInALongListIsSharedAndNotCopied() {
        List<Node> items = items(lines(100) + "- &name text\n- *name\n- *name\n");
        assertThat(items).hasSize(103).startsWith(item(1), item(2));
        assertThat(items.get(102)).isEqualTo(new Node.Scalar(101, "text", true)).isSameAs(items.get(101));
    }

    private static String lines(int count) {
        return IntStream.rangeClosed(1, count)
                .mapToObj(line -> "- {größe: [" + line + ", '', []]}\n")
                .collect(Collectors.joining());
    }

    private static Node item(int line) {
        List<Node> values = List.of(
                new Node.Scalar(line, String.valueOf(line), true),
                new Node.Scalar(line, "", false),
                new Node.Items(line, List.of()));
        return new Node.Mapping(line, Map.of("größe", new Node.Entry(line, new Node.Items(line, values))));
    }

    private static List<Node> items(String yaml) {
        return ((Node.Items) NodeReader.read(Path.of("list.yaml"), yaml).get(0)).items();
    }
}
