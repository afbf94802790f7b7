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

    boolean flag(String key) {
        String text = has(key) ? text(key).toLowerCase(Locale.ROOT) : "false";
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
