package dev.mongogate.core.model;

import java.util.Collection;
import java.util.List;

/** One action that a command needs on one resource. */
public record Need(Action action, Resource resource) {
    public static List<Privilege> group(Collection<Need> needs) {
        return Privilege.merge(needs.stream()
                .map(need -> new Privilege(need.resource, ActionSet.of(need.action)))
                .toList());
    }

    @Override
    public String toString() {
        return action + " on " + resource;
    }
}
