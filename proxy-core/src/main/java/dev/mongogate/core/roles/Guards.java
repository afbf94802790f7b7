package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The denials, restricted grants and limits that a list of roles amounts to. Most have none, and share {@link #NONE}. */
public final class Guards {
    public static final Guards NONE = new Guards(Extensions.NONE, new PrivilegeIndex(List.of()));

    private static final List<Action> DOCUMENT_ACTIONS = SideDoors.ON_DOCUMENTS.toList();
    private static final ActionSet ON_A_SHAPE = ActionSet.of(Action.CREATE_COLLECTION, Action.CREATE_INDEX);

    private final Extensions extensions;
    private final PrivilegeIndex unrestricted;
    private final ResourceMap<Extensions.Denial> denials;
    private final ResourceMap<Extensions.RestrictedGrant> restricted;

    Guards(Extensions extensions, PrivilegeIndex unrestricted) {
        this.extensions = extensions;
        this.unrestricted = unrestricted;
        this.denials =
                new ResourceMap<>(extensions.denials(), each -> each.privilege().resource());
        this.restricted = new ResourceMap<>(
                extensions.restricted(), each -> each.privilege().resource());
    }

    /** The part of a restricted grant that has nothing to restrict. */
    static Privilege harmlessPart(Privilege privilege) {
        return new Privilege(
                privilege.resource(),
                ActionSet.of(SideDoors.HARMLESS.toList().stream()
                        .filter(privilege.actions()::contains)
                        .toArray(Action[]::new)));
    }

    /** The actions of a restricted grant that are always refused, since they would reach every document. */
    public static ActionSet unusable(ActionSet granted) {
        return granted.without(SideDoors.ON_DOCUMENTS.union(SideDoors.HARMLESS));
    }

    public static boolean isOnDocuments(Action action) {
        return SideDoors.ON_DOCUMENTS.contains(action);
    }

    /** Whether it makes a collection or an index, which is safe only in some forms. */
    static boolean isOnShape(Action action) {
        return ON_A_SHAPE.contains(action);
    }

    public Extensions extensions() {
        return extensions;
    }

    /** The rule that stands against a need whatever is granted, in words; or null. */
    public @Nullable String obstacle(Action action, Resource target) {
        for (Extensions.Denial denial : bearingOn(denials, action, target)) {
            Privilege denied = denial.privilege();
            if (SideDoors.reach(action, target, denied.resource()).intersects(denied.actions())) {
                boolean direct =
                        denied.actions().contains(action) && denied.resource().covers(target);
                return denial + (direct ? "" : ", which " + new Need(action, target) + " would get around");
            }
        }
        if (SideDoors.HARMLESS.contains(action) || (isOnDocuments(action) && SideDoors.isDirect(action, target))) {
            return null;
        }
        for (Extensions.RestrictedGrant grant : bearingOn(restricted, action, target)) {
            if (isGotAround(grant, action, target)) {
                return "the role " + grant.role() + " restricts "
                        + grant.privilege().resource() + " to some rows or fields, and " + new Need(action, target)
                        + " cannot be held to those";
            }
        }
        return null;
    }

    /** Any rule that is about this collection, in words; or null. Under another name the collection would escape it. */
    public @Nullable String ruleOn(Resource collection) {
        return Stream.concat(
                        denials.all().stream()
                                .filter(each -> SideDoors.liesIn(
                                        collection, each.privilege().resource()))
                                .map(Object::toString),
                        restricted.all().stream()
                                .filter(each -> SideDoors.liesIn(
                                                collection, each.privilege().resource())
                                        && !inForce(each, collection).isEmpty())
                                .map(each -> "the role " + each.role() + " restricts "
                                        + each.privilege().resource()))
                .findFirst()
                .orElse(null);
    }

    /** Those that give an action on a collection. */
    List<Extensions.RestrictedGrant> restrictedGrants(Action action, Resource collection) {
        return restricted.candidates(collection.db(), collection.collection()).stream()
                .filter(each -> each.privilege().actions().contains(action)
                        && each.privilege().resource().covers(collection))
                .toList();
    }

    private boolean isGotAround(Extensions.RestrictedGrant grant, Action action, Resource target) {
        Resource guarded = grant.privilege().resource();
        boolean inside = SideDoors.liesIn(target, guarded);
        if (inside
                && target.kind() == Resource.Kind.COLLECTION
                && !target.isNormalCollection()
                && !target.isBuckets()
                && !target.collection().matches("system\\.(profile|views)")) {
            return false;
        }
        ActionSet inForce = inForce(grant, guarded.covers(target) ? target : guarded);
        if (inside && target.kind() == Resource.Kind.COLLECTION && !isOnDocuments(action)) {
            boolean onlyHere = grant.privilege().actions().contains(action) && !unrestricted.holds(action, target);
            return onlyHere || (SideDoors.onlyLooks(action) ? inForce.contains(Action.FIND) : !inForce.isEmpty());
        }
        ActionSet reach = SideDoors.reach(action, target, guarded);
        return reach.intersects(inForce)
                || (reach.contains(Action.REMOVE) && !isOnDocuments(action) && !inForce.isEmpty())
                || (inForce.contains(Action.FIND) && SideDoors.counts(action, target, guarded));
    }

    /** Its actions on documents that no unrestricted grant lifts. */
    private ActionSet inForce(Extensions.RestrictedGrant grant, Resource where) {
        ActionSet lifted = unrestricted.actionsOn(where);
        return ActionSet.of(DOCUMENT_ACTIONS.stream()
                .filter(action -> grant.privilege().actions().contains(action) && !lifted.contains(action))
                .toArray(Action[]::new));
    }

    private static <R> List<R> bearingOn(ResourceMap<R> rules, Action action, Resource target) {
        return SideDoors.isDirect(action, target) ? rules.candidates(target.db(), target.collection()) : rules.all();
    }
}
