package dev.mongogate.core.command;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What a view's pipeline draws on. It is found by the walk that judges pipelines, run for nobody.
 *
 * @param sources the collections and views that it joins
 * @param hazard how it depends on its reader, whom the backend does not know; null if it does not
 */
public record ViewDefinition(Set<String> sources, @Nullable String hazard, boolean listsOwnOperations) {
    private static final Facts NEWEST = new Facts.Offline(Deployment.of(Release.V8_3));

    public static ViewDefinition of(Field pipeline) {
        Needs needs = new Needs(Caller.NOBODY, NEWEST, CommandTable.BUILT_IN);
        try {
            new Pipeline(Resource.of("view", Pipeline.NO_COLLECTION), false, true, needs).pass(pipeline);
            Queries.expressions(pipeline.contents(), needs);
        } catch (CommandError e) {
            return new ViewDefinition(Set.of(), "has a pipeline that mongogate cannot read", false);
        }
        Set<Changes.Listing.Kind> listed =
                needs.changes().listings().stream().map(Changes.Listing::kind).collect(Collectors.toSet());
        boolean ownOperations = listed.contains(Changes.Listing.Kind.OWN_OPERATIONS);
        String hazard = !needs.changes().roleVariables().isEmpty()
                ? "tests $$USER_ROLES, which the backend cannot fill in"
                : ownOperations || listed.contains(Changes.Listing.Kind.OWN_SESSIONS)
                        ? "lists its reader's own operations or sessions, which the backend cannot tell from others'"
                        : null;
        Set<String> sources = needs.needed().stream()
                .filter(need -> need.action() == Action.FIND)
                .map(need -> need.resource().collection())
                .collect(Collectors.toSet());
        return new ViewDefinition(sources, hazard, ownOperations);
    }
}
