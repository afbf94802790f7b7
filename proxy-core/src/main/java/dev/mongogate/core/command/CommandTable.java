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
    /** Stands for every name that has no row. */
    public static final Row UNKNOWN = new Row("unknown").needs(ANY_ACTION, Resource.ANY);

    public static final CommandTable BUILT_IN = new CommandTable(builtInRows());

    private static final List<String> SECRET_NAMES =
            BUILT_IN.rows.stream().filter(Row::isSecret).map(Row::name).toList();

    private final List<Row> rows;
    private final Map<String, Row> byName = new HashMap<>();

    /** A command that a policy declares. It needs a login, and all that is listed. */
    public record Declaration(String name, boolean adminOnly, List<Clause> clauses) {}

    /** An action on a fixed resource, or on one that the command names. Exactly one of the two is set. */
    public record Clause(
            Action action,
            @Nullable Target target,
            @Nullable Resource resource) {}

    private CommandTable(List<Row> rows) {
        this.rows = rows;
        for (Row row : rows) {
            for (String name : row.names()) {
                if (byName.put(name, row) != null) {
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
        List<Row> rows = new ArrayList<>(BUILT_IN.rows);
        for (Declaration declaration : declarations) {
            Row row = declaration.adminOnly ? new Row(declaration.name).adminOnly() : new Row(declaration.name);
            row.alwaysThere();
            for (Clause clause : declaration.clauses) {
                if (clause.target != null) {
                    row.needs(clause.action, clause.target);
                } else {
                    row.needs(clause.action, requireNonNull(clause.resource));
                }
            }
            rows.add(row);
        }
        return new CommandTable(List.copyOf(rows));
    }

    public Row rowFor(String name) {
        return byName.getOrDefault(name, UNKNOWN);
    }

    public List<Row> rows() {
        return rows;
    }

    /** Pipeline stage -> what it needs, in words. */
    public static SortedMap<String, String> stageDescriptions() {
        return Stages.descriptions();
    }

    private static List<Row> builtInRows() {
        Rows rows = new Rows();
        DataRows.add(rows);
        CatalogRows.add(rows);
        ConnectionRows.add(rows);
        AccountRows.add(rows);
        ServerRows.add(rows);
        ShardingRows.add(rows);
        RetiredRows.add(rows);
        return rows.all();
    }
}
