package dev.mongogate.core.text;

import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * A long list of nodes, held in three arrays and unpacked item by item. As objects, ten thousand users are enough to
 * make a garbage collection during a reload stall every client.
 */
final class PackedNodes extends AbstractList<Node> {
    private static final int PLAIN = 0;
    private static final int QUOTED = 1;
    private static final int ITEMS = 2;
    private static final int MAPPING = 3;

    private final StringBuilder texts = new StringBuilder();
    private final Numbers codes = new Numbers();
    private final Numbers starts = new Numbers();

    PackedNodes(List<Node> first) {
        first.forEach(this::add);
    }

    @Override
    public boolean add(Node node) {
        starts.add(codes.size);
        pack(node);
        return true;
    }

    @Override
    public Node get(int index) {
        return new Unpacker(starts.values[Objects.checkIndex(index, starts.size)]).node();
    }

    @Override
    public int size() {
        return starts.size;
    }

    private void pack(Node node) {
        codes.add(node.line());
        if (node instanceof Node.Scalar scalar) {
            codes.add(scalar.plain() ? PLAIN : QUOTED);
            pack(scalar.text());
        } else if (node instanceof Node.Items list) {
            codes.add(ITEMS);
            codes.add(list.items().size());
            list.items().forEach(this::pack);
        } else if (node instanceof Node.Mapping mapping) {
            codes.add(MAPPING);
            codes.add(mapping.entries().size());
            mapping.entries().forEach((key, entry) -> {
                pack(key);
                codes.add(entry.line());
                pack(entry.value());
            });
        }
    }

    private void pack(String text) {
        codes.add(texts.length());
        codes.add(texts.append(text).length());
    }

    private static final class Numbers {
        private int[] values = new int[1024];
        private int size;

        void add(int value) {
            if (size == values.length) {
                values = Arrays.copyOf(values, 2 * size);
            }
            values[size++] = value;
        }
    }

    private final class Unpacker {
        private int position;

        Unpacker(int position) {
            this.position = position;
        }

        Node node() {
            int line = next();
            int kind = next();
            if (kind == ITEMS) {
                List<Node> items = new ArrayList<>();
                for (int left = next(); left > 0; left--) {
                    items.add(node());
                }
                return new Node.Items(line, items);
            }
            if (kind == MAPPING) {
                Map<String, Node.Entry> entries = new LinkedHashMap<>();
                for (int left = next(); left > 0; left--) {
                    entries.put(text(), new Node.Entry(next(), node()));
                }
                return new Node.Mapping(line, entries);
            }
            return new Node.Scalar(line, text(), kind == PLAIN);
        }

        private String text() {
            return texts.substring(next(), next());
        }

        private int next() {
            return codes.values[position++];
        }
    }
}
