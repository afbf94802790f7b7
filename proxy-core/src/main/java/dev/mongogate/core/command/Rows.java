package dev.mongogate.core.command;

import dev.mongogate.core.model.Action;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The words that the tables are written in. */
final class Rows {
    private final List<Row> all = new ArrayList<>();

    /** A command that needs a login, and whatever is added to the row. */
    Row command(String... names) {
        Row row = new Row(names);
        all.add(row);
        return row;
    }

    /** A command that only runs on {@code admin}. */
    Row admin(String... names) {
        return command(names).adminOnly();
    }

    Row account(AccountVerb verb) {
        return command(verb.command()).account(verb);
    }

    /** Commands of {@code admin} that need the same action on the same kind of resource. */
    void admin(Action action, Target target, String... commands) {
        Arrays.stream(commands).forEach(name -> admin(name).needs(action, target));
    }

    /** Commands of {@code admin} that each need the action of their own name. */
    void adminByName(Target target, Action... actions) {
        Arrays.stream(actions).forEach(action -> admin(action.toString()).needs(action, target));
    }

    /** Commands that each need the action of their own name on their collection. */
    void collectionByName(Action... actions) {
        Arrays.stream(actions).forEach(action -> command(action.toString()).needs(action, Target.COLLECTION));
    }

    List<Row> all() {
        return List.copyOf(all);
    }
}
