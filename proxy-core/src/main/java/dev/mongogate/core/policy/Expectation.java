package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.core.text.Words;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * One line of a file of tests: what a policy must allow or refuse.
 *
 * @param who users as {@code NAME@DB}, or groups by their roles' names
 */
public record Expectation(String place, Kind kind, List<String> who, Need need) {
    private static final List<String> KEYS = List.of("user", "group", "only", "can", "cannot", "on");
    private static final Pattern SEVERAL = Pattern.compile("[,;]|\\s\\S+\\.\\S");

    public enum Kind {
        CAN,
        CANNOT,
        /** These can, and nobody else. */
        ONLY
    }

    /** Reads the file, or throws an {@link InputException} with every mistake. */
    public static List<Expectation> read(Path file, Collection<String> known) {
        Problems problems = new Problems(file);
        List<Expectation> all = new ArrayList<>();
        problems.visit(NodeReader.read(file, TextFile.read(file)), "", document -> {
            if (!(document instanceof Node.Scalar nothing && nothing.isNull())) {
                Section top = Section.of(document, "a file of tests, with its list under \"tests\",", "", problems);
                top.allowOnly(List.of("tests"), Set.of());
                top.visit("tests", item -> all.addAll(read(file, top.child(item, "a test"), known)));
            }
        });
        problems.failIfAny();
        if (all.isEmpty()) {
            throw InputException.at(
                    file,
                    1,
                    "there are no tests; write some as in \"tests: [{user: ann@admin, can: find, on: shop.orders}]\"");
        }
        return all;
    }

    private static List<Expectation> read(Path file, Section test, Collection<String> known) {
        if (!test.allowOnly(KEYS, Set.of())) {
            return List.of();
        }
        String subject = oneOf(test, "user", "group", "only");
        String verb = oneOf(test, "can", "cannot");
        if (subject.equals("only") && verb.equals("cannot")) {
            throw test.mistake("only", "goes with \"can\"");
        }
        if (subject.equals("only")
                && !(test.require("only") instanceof Node.Items)
                && test.items("only").isEmpty()) {
            throw test.mistake("only", "has no value; write [] if nobody may");
        }
        List<String> who = subject.equals("only")
                ? test.each("only", node -> Section.text(node, "a user").strip())
                : List.of(test.word(subject));
        // A misspelt name could do nothing, and would pass every "cannot".
        who.stream().filter(name -> !known.contains(name)).findFirst().ifPresent(name -> {
            throw new Problems.Mistake(
                    test.line(),
                    Words.unknown("user or group", name, known)
                            + (name.contains("@") ? "" : "; write a user as NAME@DB"));
        });
        Resource resource = resource(test);
        if (test.words(verb).isEmpty()) {
            throw test.mistake(verb, "has no action");
        }
        Kind kind = subject.equals("only") ? Kind.ONLY : verb.equals("can") ? Kind.CAN : Kind.CANNOT;
        return test.words(verb).stream()
                .map(name -> {
                    Action action = Action.named(name);
                    if (action == null) {
                        throw new Problems.Mistake(
                                test.require(verb).line(), Words.unknown("action", name, Action.names()));
                    }
                    return new Expectation(file + ":" + test.line(), kind, who, new Need(action, resource));
                })
                .toList();
    }

    private static Resource resource(Section test) {
        String text = test.value("on");
        // Read as one name that nobody is granted, these would pass every "cannot".

        if (SEVERAL.matcher(text).find()) {
            throw test.mistake("on", "takes one collection or database; write a test for each");
        }
        Resource resource = Resource.parse(text);
        if (resource.db().contains("*")
                || resource.collection().contains("*")
                || resource.kind() == Resource.Kind.BUCKETS
                || (resource.db().isEmpty()
                        ? !resource.equals(Resource.CLUSTER) && !resource.equals(Resource.ANY)
                        : !Namespaces.isValidDatabase(resource.db()))) {
            throw test.mistake(
                    "on",
                    "must be a collection such as shop.orders, a database, or the word cluster; it takes no pattern");
        }
        return resource;
    }

    private static String oneOf(Section test, String... keys) {
        List<String> given = Stream.of(keys).filter(test::has).toList();
        if (given.size() != 1) {
            throw new Problems.Mistake(test.line(), "a test needs exactly one of " + String.join(", ", keys));
        }
        return given.get(0);
    }

    @Override
    public String toString() {
        return kind == Kind.ONLY
                ? (who.isEmpty() ? "nobody" : "only " + String.join(", ", who)) + " can " + need
                : who.get(0) + (kind == Kind.CAN ? " can " : " cannot ") + need;
    }
}
