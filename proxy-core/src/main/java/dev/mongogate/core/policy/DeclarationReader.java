package dev.mongogate.core.policy;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Target;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Words;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Reads what a policy says that a command without a built-in row needs. */
final class DeclarationReader {
    static final Map<String, Target> TARGETS = new TreeMap<>(Map.of(
            "collection", Target.COLLECTION,
            "database", Target.DATABASE,
            "namespace", Target.NAMESPACE,
            "cluster", Target.CLUSTER));

    private DeclarationReader() {}

    static CommandTable.Declaration read(Section entry) {
        entry.allowOnly(PolicySchema.COMMAND);
        String name = entry.text("command");
        Section command = entry.ownedBy("command " + Words.quote(name));
        if (CommandTable.isBuiltIn(name)) {
            throw new Problems.Mistake(
                    entry.line(), Words.quote(name) + " is a built-in command, whose needs a policy cannot change");
        }
        if (!(command.require("needs") instanceof Node.Items)) {
            throw new Problems.Mistake(entry.line(), "\"needs\" must be a list; [] lets in everyone who has logged in");
        }
        List<List<CommandTable.Clause>> clauses = command.each("needs", node -> clauses(command.child(node, "a need")));
        return new CommandTable.Declaration(
                name,
                command.flag("adminOnly"),
                clauses.stream().flatMap(List::stream).toList());
    }

    private static List<CommandTable.Clause> clauses(Section need) {
        List<Action> actions = GrantReader.actions(need, PolicySchema.NEED);
        if (need.require("resource") instanceof Node.Scalar word) {
            Target target = TARGETS.get(word.text());
            if (target == null) {
                throw new Problems.Mistake(word.line(), Words.unknown("resource", word.text(), TARGETS.keySet()));
            }
            return actions.stream()
                    .map(action -> new CommandTable.Clause(action, target, null))
                    .toList();
        }
        Resource resource = GrantReader.resource(need);
        if (resource != null && resource.isPattern()) {
            throw new Problems.Mistake(need.line(), "a command cannot need a pattern");
        }
        return actions.stream()
                .map(action -> new CommandTable.Clause(action, null, resource))
                .toList();
    }
}
