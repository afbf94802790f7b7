package dev.mongogate.core.policy;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Words;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Collects the mistakes of one file, so that all are reported at once. */
final class Problems {
    private static final int MAX_ERRORS = 100;

    private final Path file;
    private final List<Located> errors = new ArrayList<>();
    private final List<Advice> warnings = new ArrayList<>();

    /** The line of each {@code accept}. */
    private final Map<Topic, Integer> accepted = new LinkedHashMap<>();

    private String subject = "";

    /** The subject is a user or a role, or empty for the whole file. */
    private record Topic(String subject, String warning) {}

    private record Advice(Topic topic, Located located) {}

    private record Located(int line, String text) {}

    /** Ends the reading of one value. */
    static final class Mistake extends RuntimeException {
        private static final long serialVersionUID = 1;
        private final int line;

        Mistake(int line, String message) {
            super(message, null, false, false);
            this.line = line;
        }
    }

    Problems(Path file) {
        this.file = file;
    }

    /** Runs a step; if it fails, notes why and returns null. */
    <T> @Nullable T attempt(int line, String owner, Supplier<T> step) {
        try {
            return step.get();
        } catch (Mistake e) {
            error(e.line, owner, String.valueOf(e.getMessage()));
        } catch (Node.Unreadable e) {
            error(e.line(), owner, String.valueOf(e.getMessage()));
        } catch (CommandError e) {
            error(line, owner, e.getMessage());
        }
        return null;
    }

    /** Reads each item of a list, leaving out those with mistakes. */
    <T> List<T> each(List<Node> items, String owner, Function<Node, T> step) {
        List<T> read = new ArrayList<>();
        visit(items, owner, item -> read.add(step.apply(item)));
        return read;
    }

    /** Takes a step for each item, noting its mistakes. */
    void visit(List<Node> items, String owner, Consumer<Node> step) {
        for (Node item : items) {
            attempt(item.line(), owner, () -> {
                step.accept(item);
                return item;
            });
        }
    }

    void error(int line, String owner, String message) {
        errors.add(new Located(line, (owner.isEmpty() ? "" : owner + ": ") + message));
        if (errors.size() == MAX_ERRORS) {
            errors.add(new Located(Integer.MAX_VALUE, ""));
            failIfAny();
        }
    }

    /** Says which user or role the coming warnings are about; with null, none. */
    void about(String kind, @Nullable Name name) {
        subject = name == null ? "" : kind + " " + name;
    }

    void warn(Warning kind, int line, String message) {
        warnings.add(new Advice(
                new Topic(subject, kind.toString()), new Located(line, "warning: " + message + " [" + kind + "]")));
    }

    /** Reads a mapping's {@code accept}, for the present subject. */
    void accept(Section holder) {
        holder.visit("accept", node -> {
            Section entry = holder.child(node, "an item of \"accept\", with its \"warning\" and \"reason\",");
            entry.allowOnly(PolicySchema.ACCEPTED);
            String id = entry.word("warning");
            if (!Warning.ids().contains(id)) {
                throw new Mistake(entry.line(), Words.unknown("warning", id, Warning.ids()));
            }
            entry.value("reason");
            accepted.put(new Topic(subject, id), entry.line());
        });
    }

    int errorCount() {
        return errors.size();
    }

    List<String> warnings() {
        Set<Topic> used = new HashSet<>();
        List<Located> shown = new ArrayList<>();
        for (Advice advice : warnings) {
            Stream.of(advice.topic, new Topic("", advice.topic.warning))
                    .filter(accepted::containsKey)
                    .findFirst()
                    .ifPresentOrElse(used::add, () -> shown.add(advice.located));
        }
        accepted.forEach((topic, line) -> {
            if (!used.contains(topic) && !accepted.containsKey(new Topic("", Warning.UNUSED_ACCEPT.toString()))) {
                shown.add(new Located(
                        line,
                        "warning: there is no " + topic.warning + " to accept here [" + Warning.UNUSED_ACCEPT + "]"));
            }
        });
        return lines(shown);
    }

    void failIfAny() {
        if (!errors.isEmpty()) {
            throw new InputException(lines(errors));
        }
    }

    private List<String> lines(List<Located> found) {
        return found.stream()
                .sorted(Comparator.comparingInt(Located::line))
                .map(each -> each.text.isEmpty()
                        ? file + ": stopped after " + MAX_ERRORS + " mistakes"
                        : file + ":" + each.line + ": " + Words.printable(each.text))
                .toList();
    }
}
