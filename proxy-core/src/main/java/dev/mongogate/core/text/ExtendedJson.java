package dev.mongogate.core.text;

import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Writes a node as Extended JSON. Bare numbers, booleans and the shell's constructors keep their types. */
public final class ExtendedJson {
    private static final Pattern LITERAL =
            Pattern.compile("true|false|-?(0|[1-9]\\d{0,17})(\\.\\d+([eE][-+]?\\d{1,3})?|[eE][-+]\\d{1,3})?");

    private ExtendedJson() {}

    /**
     * The JSON text.
     *
     * @throws Node.Unreadable if a value would otherwise lose its type
     */
    public static String of(Node node) {
        if (node instanceof Node.Scalar scalar) {
            return scalar(scalar);
        }
        if (node instanceof Node.Items list) {
            return list.items().stream().map(ExtendedJson::of).collect(Collectors.joining(",", "[", "]"));
        }
        return ((Node.Mapping) node)
                .entries().entrySet().stream()
                        .map(entry -> Words.quote(entry.getKey()) + ":"
                                + of(entry.getValue().value()))
                        .collect(Collectors.joining(",", "{", "}"));
    }

    /** As {@link #of}, but what looks like a regular expression without quotes is not taken for text. */
    public static String ofQuery(Node node) {
        requireNoRegex(node);
        return of(node);
    }

    private static void requireNoRegex(Node node) {
        if (node instanceof Node.Items list) {
            list.items().forEach(ExtendedJson::requireNoRegex);
        } else if (node instanceof Node.Mapping mapping) {
            mapping.entries().values().forEach(entry -> requireNoRegex(entry.value()));
        } else if (node instanceof Node.Scalar scalar
                && scalar.plain()
                && scalar.text().startsWith("/")) {
            throw new Node.Unreadable(node.line(), "YAML has no /regular expressions/; put the whole query in quotes");
        }
    }

    private static String scalar(Node.Scalar scalar) {
        if (!scalar.plain()) {
            return Words.quote(scalar.text());
        }
        ShellText.requireWhole(scalar);
        if (ShellConstructors.isCall(scalar.text())) {
            return ShellConstructors.json(scalar);
        }
        return scalar.isNull()
                ? "null"
                : LITERAL.matcher(scalar.text()).matches() ? scalar.text() : Words.quote(scalar.text());
    }
}
