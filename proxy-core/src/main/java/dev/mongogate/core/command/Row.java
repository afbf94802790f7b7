package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;

/** One command of the table. Every clause that applies must be satisfied. Rows do not change once in a table. */
public final class Row {
    private final List<String> names;
    private final List<Rule> rules = new ArrayList<>();
    private final List<String> descriptions = new ArrayList<>();
    private List<String> sequences = List.of();
    private boolean adminOnly;
    private boolean withoutLogin;
    private boolean read;
    private boolean account;

    Row(String... names) {
        this.names = List.of(names);
    }

    public String name() {
        return names.get(0);
    }

    /** The name and its aliases. */
    public List<String> names() {
        return names;
    }

    public List<String> descriptions() {
        return List.copyOf(descriptions);
    }

    public boolean isAdminOnly() {
        return adminOnly;
    }

    public boolean needsLogin() {
        return !withoutLogin;
    }

    /** Whether a read preference may send it to a secondary. */
    public boolean isRead() {
        return read;
    }

    /** Whether it reads or changes accounts, and so is answered from the gate's own. */
    public boolean isAccountCommand() {
        return account;
    }

    public boolean takesSequence(String name) {
        return sequences.contains(name);
    }

    void apply(Command command, Needs needs) {
        for (int i = 0; i < rules.size(); i++) {
            rules.get(i).apply(command, needs);
        }
    }

    Row adminOnly() {
        adminOnly = true;
        return this;
    }

    Row withoutLogin() {
        withoutLogin = true;
        return this;
    }

    Row read() {
        read = true;
        return this;
    }

    Row account() {
        account = true;
        return this;
    }

    Row sequences(String... fields) {
        sequences = List.of(fields);
        return this;
    }

    Row needs(Action action, Target target) {
        return rule(
                "`" + action + "` on " + target.description(),
                (command, needs) -> needs.require(action, target.resolve(command, needs)));
    }

    Row needs(Action action, Resource resource) {
        return rule("`" + action + "` on `" + resource + "`", (command, needs) -> needs.require(action, resource));
    }

    Row when(String field, Action action, Target target) {
        return rule("with `" + field + "`, `" + action + "` on " + target.description(), (command, needs) -> {
            if (command.truthy(field)) {
                needs.require(action, target.resolve(command, needs));
            }
        });
    }

    Row mayBypassValidation(Target target) {
        return when("bypassDocumentValidation", BYPASS_DOCUMENT_VALIDATION, target);
    }

    Row rule(String description, Rule rule) {
        descriptions.add(description);
        rules.add(rule);
        return this;
    }
}
