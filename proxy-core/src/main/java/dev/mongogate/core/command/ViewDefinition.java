package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a view's pipeline mentions, at any depth. A stored pipeline was never held to the list of stages, so this goes by
 * names alone, and errs toward finding too much.
 */
public final class ViewDefinition {
    private final Set<String> sources = new HashSet<>();
    private boolean listsOwnOperations;
    private boolean listsOwnSessions;
    private boolean testsRoles;

    private ViewDefinition() {}

    public static ViewDefinition of(BsonView pipeline) {
        ViewDefinition definition = new ViewDefinition();
        pipeline.forEach(definition::walk);
        return definition;
    }

    /** The collections and views that it joins. */
    public Set<String> sources() {
        return sources;
    }

    /** How it depends on its reader, whom the backend does not know; null if it does not. */
    public @Nullable String hazard() {
        if (testsRoles) {
            return "tests $$USER_ROLES, which the backend cannot fill in";
        }
        return listsOwnOperations || listsOwnSessions
                ? "lists its reader's own operations or sessions, which the backend cannot tell from others'"
                : null;
    }

    boolean listsOwnOperations() {
        return listsOwnOperations;
    }

    private void walk(Field field) {
        BsonView inner = field.contents();
        if (inner != null) {
            listsOwnOperations |= field.is("$currentOp") && !inner.truthy("allUsers");
            listsOwnSessions |=
                    (field.is("$listSessions") || field.is("$listLocalSessions")) && !inner.truthy("allUsers");
            inner.forEach(this::walk);
        } else if (field.startsWith("$$USER_ROLES")) {
            testsRoles = true;
        } else if (field.type() == Field.STRING && (field.is("from") || field.is("coll") || field.is("$unionWith"))) {
            sources.add(field.string());
        }
    }
}
