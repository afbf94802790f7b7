package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ANY_ACTION;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import org.jspecify.annotations.Nullable;

/** Command name -> row: the built-in rows, and those that a policy declares. */
public final class CommandTable {
    /** Stands for every name that the table lacks. */
    public static final CommandSpec UNKNOWN = new CommandSpec("unknown").needs(ANY_ACTION, Resource.ANY);

    public static final CommandTable BUILT_IN = new CommandTable(builtInSpecs());

    private static final List<String> SECRET_NAMES = BUILT_IN.specs.stream()
            .filter(CommandSpec::isSecret)
            .map(CommandSpec::name)
            .toList();

    private final List<CommandSpec> specs;
    private final Map<String, CommandSpec> byName = new HashMap<>();

    /** A command that a policy declares. It needs a login, and all that is listed. */
    public record Declaration(String name, boolean adminOnly, List<Clause> clauses) {}

    /** An action on a fixed resource, or on one that the command names. Exactly one of the two is set. */
    public record Clause(
            Action action,
            @Nullable Target target,
            @Nullable Resource resource) {}

    private CommandTable(List<CommandSpec> specs) {
        this.specs = specs;
        for (CommandSpec spec : specs) {
            for (String name : spec.names()) {
                if (byName.put(name, spec) != null) {
                    throw new IllegalArgumentException("two rows for " + name);
                }
            }
        }
    }

    /** Ignores letter case, because some servers do. */
    public static boolean isBuiltIn(String name) {
        return BUILT_IN.byName.keySet().stream().anyMatch(name::equalsIgnoreCase);
    }

    /** Whether the values of a command's arguments must stay out of the log, in whatever case its name is written. */
    public static boolean isSecret(String name) {
        return SECRET_NAMES.stream().anyMatch(name::equalsIgnoreCase);
    }

    public static CommandTable with(List<Declaration> declarations) {
        List<CommandSpec> specs = new ArrayList<>(BUILT_IN.specs);
        for (Declaration declaration : declarations) {
            CommandSpec spec = declaration.adminOnly
                    ? new CommandSpec(declaration.name).adminOnly()
                    : new CommandSpec(declaration.name);
            spec.alwaysThere();
            for (Clause clause : declaration.clauses) {
                if (clause.target != null) {
                    spec.needs(clause.action, clause.target);
                } else {
                    spec.needs(clause.action, requireNonNull(clause.resource));
                }
            }
            specs.add(spec);
        }
        return new CommandTable(List.copyOf(specs));
    }

    public CommandSpec specFor(String name) {
        return byName.getOrDefault(name, UNKNOWN);
    }

    public List<CommandSpec> specs() {
        return specs;
    }

    /** Pipeline stage -> what it needs, in words. */
    public static SortedMap<String, String> stageDescriptions() {
        return Stages.descriptions();
    }

    private static List<CommandSpec> builtInSpecs() {
        CommandSpecs specs = new CommandSpecs();
        DataSpecs.add(specs);
        CatalogSpecs.add(specs);
        ConnectionSpecs.add(specs);
        AccountSpecs.add(specs);
        ServerSpecs.add(specs);
        ShardingSpecs.add(specs);
        RetiredSpecs.add(specs);
        CommandEffects.add(specs);
        NewerOptions.add(specs);
        return specs.all();
    }
}
