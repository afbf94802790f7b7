package dev.mongogate.core.text;

import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Builds nodes from a parser's events without recursion, and holds them to the limits. */
final class NodeBuilder {
    private static final int PACKED_FROM = 64;

    private final Path file;
    private List<Node> documents = new ArrayList<>();
    private final Deque<Open> open = new ArrayDeque<>();
    private final Map<String, Anchored> anchors = new HashMap<>();
    private long values;

    private record Open(int line, boolean mapping, @Nullable String anchor, long valuesBefore, List<Node> children) {}

    private record Anchored(Node node, long values) {}

    NodeBuilder(Path file) {
        this.file = file;
    }

    List<Node> documents() {
        return documents;
    }

    void scalar(Node.Scalar scalar, @Nullable String anchor) {
        count(1, scalar.line());
        add(scalar, anchor, 1);
    }

    void alias(int line, String anchor) {
        Anchored target = anchors.get(anchor);
        if (target == null) {
            throw InputException.at(
                    file,
                    line,
                    "a value that begins with * is an alias, and no anchor has that name; put text in quotes");
        }

        count(target.values, line);
        if (open.size() + depth(target.node) > Node.MAX_DEPTH) {
            throw tooDeep(line);
        }
        add(target.node, null, target.values);
    }

    void begin(int line, boolean mapping, @Nullable String anchor) {
        if (open.size() == Node.MAX_DEPTH) {
            throw tooDeep(line);
        }
        open.push(new Open(line, mapping, anchor, values, new ArrayList<>()));
        count(1, line);
    }

    void end() {
        Open done = open.pop();
        add(
                done.mapping ? mapping(done) : new Node.Items(done.line, done.children),
                done.anchor,
                values - done.valuesBefore);
    }

    private Node mapping(Open done) {
        Map<String, Node.Entry> entries = new LinkedHashMap<>();
        List<Node> merged = new ArrayList<>();
        for (int i = 0; i + 1 < done.children.size(); i += 2) {
            Node value = done.children.get(i + 1);
            if (!(done.children.get(i) instanceof Node.Scalar key)) {
                throw InputException.at(file, done.children.get(i).line(), "a key must be text");
            }
            if (key.plain() && key.text().equals("<<")) {
                merged.addAll(value instanceof Node.Items list ? list.items() : List.of(value));
            } else if (entries.put(key.text(), new Node.Entry(key.line(), value)) != null) {
                throw InputException.at(file, key.line(), "the key " + Words.quote(key.text()) + " comes twice");
            }
        }
        for (Node source : merged) {
            if (!(source instanceof Node.Mapping other)) {
                throw InputException.at(file, source.line(), "<< takes a mapping");
            }
            other.entries().forEach(entries::putIfAbsent);
        }
        return new Node.Mapping(done.line, entries);
    }

    private void add(Node node, @Nullable String anchor, long size) {
        if (anchor != null) {
            anchors.put(anchor, new Anchored(node, size));
        }
        if (open.isEmpty()) {
            documents = appended(documents, node);
        } else if (open.getFirst().mapping) {
            open.getFirst().children.add(node);
        } else {
            Open list = open.pop();
            open.push(new Open(list.line, false, list.anchor, list.valuesBefore, appended(list.children, node)));
        }
    }

    /** Packing copies text, which an alias could repeat a million times, so it ends with the first anchor. */
    private List<Node> appended(List<Node> list, Node node) {
        boolean packed = list instanceof PackedNodes;
        List<Node> longer = list;
        if (packed && !anchors.isEmpty()) {
            longer = new ArrayList<>(list);
        } else if (!packed && anchors.isEmpty() && list.size() == PACKED_FROM) {
            longer = new PackedNodes(list);
        }
        longer.add(node);
        return longer;
    }

    private void count(long more, int line) {
        values += more;
        if (values > Node.MAX_VALUES) {
            throw InputException.at(
                    file,
                    line,
                    "more than the limit of " + Node.MAX_VALUES + " values, counting what each alias repeats");
        }
    }

    private InputException tooDeep(int line) {
        return InputException.at(file, line, "nested deeper than the limit of " + Node.MAX_DEPTH);
    }

    private static int depth(Node node) {
        if (node instanceof Node.Scalar) {
            return 0;
        }
        Stream<Node> children = node instanceof Node.Items list
                ? list.items().stream()
                : ((Node.Mapping) node).entries().values().stream().map(Node.Entry::value);
        return 1 + children.mapToInt(NodeBuilder::depth).max().orElse(0);
    }
}
