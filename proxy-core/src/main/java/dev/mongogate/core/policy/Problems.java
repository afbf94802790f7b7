package dev.mongogate.core.policy;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Words;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Collects the mistakes of one file, so that all are reported at once. */
final class Problems {
    private static final int MAX_ERRORS = 100;

    private final Path file;
    private final List<Located> errors = new ArrayList<>();
    private final List<Located> warnings = new ArrayList<>();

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

    void warn(int line, String message) {
        warnings.add(new Located(line, "warning: " + message));
    }

    List<String> warnings() {
        return lines(warnings);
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
