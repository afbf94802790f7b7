package dev.mongogate.core.command;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;

/**
 * What a command can do to the collections and databases on which it needs some other action than those on documents. A denial
 * is checked against this. A spec that says nothing is taken to have all three.
 */
public enum Effect {
    /** Its reply, or whether it succeeds, tells of values. */
    READS(Action.FIND, "reads"),
    OVERWRITES(Action.UPDATE, "overwrites"),
    REMOVES(Action.REMOVE, "removes");

    private final Action amountsTo;
    private final String description;

    Effect(Action amountsTo, String description) {
        this.amountsTo = amountsTo;
        this.description = description;
    }

    /** Objects if the caller is denied what this amounts to. */
    void check(Resource target, Needs needs) {
        Caller caller = needs.caller();
        String obstacle = caller.hasExtendedRules() ? caller.obstacle(amountsTo, target) : null;
        if (obstacle != null) {
            needs.object(obstacle + ", and this command " + description + " documents");
        }
    }

    @Override
    public String toString() {
        return description;
    }
}
