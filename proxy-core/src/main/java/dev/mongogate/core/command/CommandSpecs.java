package dev.mongogate.core.command;

import dev.mongogate.core.model.Action;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** Collects the specifications of the command table, with shorthands for the common kinds. */
final class CommandSpecs {
    private final List<CommandSpec> all = new ArrayList<>();

    /** A command that needs a login, and whatever is added to its spec. */
    CommandSpec command(String... names) {
        CommandSpec spec = new CommandSpec(names);
        all.add(spec);
        return spec;
    }

    /** A command that only runs on {@code admin}. */
    CommandSpec admin(String... names) {
        return command(names).adminOnly();
    }

    CommandSpec account(AccountVerb verb) {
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

    /** States the effects of commands that are in the table already. */
    void effects(String names, Effect... effects) {
        Stream.of(names.strip().split("\\s+")).forEach(name -> named(name).effects(effects));
    }

    CommandSpec named(String name) {
        return all.stream()
                .filter(spec -> spec.name().equals(name))
                .findAny()
                .orElseThrow(() -> new IllegalArgumentException(name));
    }

    List<CommandSpec> all() {
        return List.copyOf(all);
    }
}
