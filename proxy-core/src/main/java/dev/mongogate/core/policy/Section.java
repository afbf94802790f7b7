package dev.mongogate.core.policy;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.core.text.Words;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Stream;
import org.bson.BsonDocument;

/** A mapping of the policy file, read as one kind of thing. The owner names it in messages. */
record Section(Node.Mapping mapping, String owner, Problems problems) {
    static Section of(Node node, String what, String owner, Problems problems) {
        NodeReader.requireWhole(node);
        if (!(node instanceof Node.Mapping mapping)) {
            throw new Problems.Mistake(node.line(), what + " must be a mapping of keys to values");
        }
        return new Section(mapping, owner, problems);
    }

    static String text(Node node, String what) {
        NodeReader.requireWhole(node);
        if (!(node instanceof Node.Scalar scalar)) {
            throw new Problems.Mistake(node.line(), what + " must be text");
        }
        if (scalar.plain() && scalar.text().isEmpty()) {
            throw new Problems.Mistake(node.line(), what + " has no value");
        }
        return scalar.text();
    }

    boolean allowOnly(Keys keys) {
        return allowOnly(keys.names(), keys.ignored());
    }

    /** Reports each key that is not allowed, and says whether all were. */
    boolean allowOnly(List<String> keys, Set<String> ignored) {
        boolean clean = true;
        for (Map.Entry<String, Node.Entry> entry : mapping.entries().entrySet()) {
            if (!keys.contains(entry.getKey()) && !ignored.contains(entry.getKey())) {
                // In {password:secret} the missing space makes the secret part of the key.
                String key = entry.getKey().replaceFirst("(?s)[:=].+", ":...");
                problems.error(entry.getValue().line(), owner, Words.unknown("key", key, keys));
                clean = false;
            }
        }
        return clean;
    }

    Section ownedBy(String newOwner) {
        return new Section(mapping, newOwner, problems);
    }

    Section child(Node node, String what) {
        return of(node, what, owner, problems);
    }

    int line() {
        return mapping.line();
    }

    boolean has(String key) {
        return mapping.entries().containsKey(key);
    }

    Node require(String key) {
        Node node = mapping.get(key);
        if (node == null) {
            throw new Problems.Mistake(line(), "\"" + key + "\" is missing");
        }
        return node;
    }

    String text(String key) {
        return text(require(key), "\"" + key + "\"");
    }

    /** Text that is not blank, without the space around it. */
    String word(String key) {
        String text = text(key).strip();
        if (text.isEmpty()) {
            throw mistake(key, "is empty");
        }
        return text;
    }

    /** A {@link #word} that is not YAML's null either. */
    String value(String key) {
        String text = word(key);
        if (items(key).isEmpty()) {
            throw mistake(key, "has no value");
        }
        return text;
    }

    /** A list, whose items may also be parted by commas or spaces. */
    List<String> words(String key) {
        return items(key).stream()
                .flatMap(item ->
                        Stream.of(text(item, "an item of \"" + key + "\"").split("[,\\s]+")))
                .filter(word -> !word.isEmpty())
                .toList();
    }

    int number(String key, int least) {
        String text = text(key);
        if (!text.matches("\\d{1,9}") || Integer.parseInt(text) < least) {
            throw mistake(key, "must be a whole number from " + least);
        }
        return Integer.parseInt(text);
    }

    Pattern regularExpression(String key) {
        try {
            return Pattern.compile(text(key));
        } catch (PatternSyntaxException e) {
            throw mistake(key, "is not a regular expression: " + e.getDescription());
        }
    }

    Problems.Mistake mistake(String key, String problem) {
        return new Problems.Mistake(require(key).line(), "\"" + key + "\" " + problem);
    }

    boolean flag(String key) {
        return flag(key, false);
    }

    boolean flag(String key, boolean fallback) {
        String text = has(key) ? text(key).toLowerCase(Locale.ROOT) : String.valueOf(fallback);
        if (!List.of("true", "false", "yes", "no").contains(text)) {
            throw new Problems.Mistake(require(key).line(), "\"" + key + "\" must be true or false");
        }
        return text.equals("true") || text.equals("yes");
    }

    /** A user's or role's name from {@code key} and {@code db}. */
    Name name(String key) {
        String name = text(key);
        if (name.isEmpty() || name.indexOf(0) >= 0) {
            throw new Problems.Mistake(require(key).line(), "\"" + key + "\" must be a name");
        }
        if (!Namespaces.isValidDatabase(text("db"))) {
            throw new Problems.Mistake(require("db").line(), Words.quote(text("db")) + " is not a valid database name");
        }
        return new Name(name, text("db"));
    }

    /** The items under a key. Nothing is an empty list, and a single value is a list of one. */
    List<Node> items(String key) {
        Node node = mapping.get(key);
        if (node == null || (node instanceof Node.Scalar scalar && scalar.isNull())) {
            return List.of();
        }
        return node instanceof Node.Items list ? list.items() : List.of(node);
    }

    <T> List<T> each(String key, Function<Node, T> step) {
        return problems.each(items(key), owner, step);
    }

    void visit(String key, Consumer<Node> step) {
        problems.visit(items(key), owner, step);
    }

    /** Each mapping under a key. The list may be JSON in a string, as {@code mongod.conf} has it. */
    void visitPasted(String key, String what, Consumer<Section> step) {
        visit(key, item -> {
            if (item instanceof Node.Scalar text && text.text().stripLeading().matches("(?s)[\\[{].*")) {
                problems.visit(NodeReader.embedded(text), owner, inner -> step.accept(child(inner, what)));
            } else {
                step.accept(child(item, what));
            }
        });
    }

    /** A value as BSON. Bare numbers and booleans, Extended JSON and the shell's constructors keep their types. */
    BsonDocument document(String key) {
        Node node = child(require(key), "\"" + key + "\"").mapping;
        String json = ExtendedJson.of(node);
        try {
            return BsonDocument.parse(json);
        } catch (RuntimeException e) {
            throw new Problems.Mistake(node.line(), "\"" + key + "\" is not valid Extended JSON");
        }
    }
}
