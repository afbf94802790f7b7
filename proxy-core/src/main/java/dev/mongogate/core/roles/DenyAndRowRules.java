package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.RowsReader;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The denials, restricted grants and limits that a list of roles amounts to. Most have none, and share {@link #NONE}. */
public final class DenyAndRowRules {
    public static final DenyAndRowRules NONE = new DenyAndRowRules(Extensions.NONE, new PrivilegeIndex(List.of()));

    private static final List<Action> DOCUMENT_ACTIONS = IndirectAccess.ON_DOCUMENTS.toList();
    private static final ActionSet ON_A_SHAPE = ActionSet.of(Action.CREATE_COLLECTION, Action.CREATE_INDEX);

    private final Extensions extensions;
    private final PrivilegeIndex unrestricted;
    private final boolean hasSecrets;
    private final List<String> contextNames;
    private final boolean hasHashMask;
    private final ResourceMap<Extensions.Denial> denials;
    private final ResourceMap<Extensions.RestrictedGrant> restricted;

    DenyAndRowRules(Extensions extensions, PrivilegeIndex unrestricted) {
        this.extensions = extensions;
        this.unrestricted = unrestricted;
        this.hasSecrets = !extensions.restricted().isEmpty()
                || extensions.denials().stream().anyMatch(DenyAndRowRules::deniesReading);
        this.contextNames = extensions.restricted().stream()
                .flatMap(grant -> RowsReader.contextNames(grant.rows()))
                .distinct()
                .toList();
        this.hasHashMask =
                extensions.restricted().stream().anyMatch(grant -> grant.mask().containsValue(Mask.HASH));
        this.denials =
                new ResourceMap<>(extensions.denials(), each -> each.privilege().resource());
        this.restricted = new ResourceMap<>(
                extensions.restricted(), each -> each.privilege().resource());
    }

    /** The part of a restricted grant that has nothing to restrict. */
    static Privilege harmlessPart(Privilege privilege) {
        return new Privilege(
                privilege.resource(),
                ActionSet.of(IndirectAccess.HARMLESS.toList().stream()
                        .filter(privilege.actions()::contains)
                        .toArray(Action[]::new)));
    }

    /** The actions of a restricted grant that are always refused, since they would reach every document. */
    public static ActionSet unusable(ActionSet granted) {
        return granted.without(IndirectAccess.RESTRICTABLE.union(IndirectAccess.HARMLESS));
    }

    public static boolean isOnDocuments(Action action) {
        return IndirectAccess.ON_DOCUMENTS.contains(action);
    }

    public static boolean isRestrictable(Action action) {
        return IndirectAccess.RESTRICTABLE.contains(action);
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
            if (IndirectAccess.reach(action, target, denied.resource()).intersects(denied.actions())) {
                boolean direct =
                        denied.actions().contains(action) && denied.resource().covers(target);
                return denial + (direct ? "" : ", which " + new Need(action, target) + " would get around");
            }
        }
        if (IndirectAccess.HARMLESS.contains(action)
                || (isRestrictable(action) && IndirectAccess.isDirect(action, target))) {
            return null;
        }
        for (Extensions.RestrictedGrant grant : bearingOn(restricted, action, target)) {
            if (isGotAround(grant, action, target)) {
                return "the role " + grant.role() + " restricts "
                        + grant.privilege().resource() + " to some rows or fields, and " + new Need(action, target)
                        + " cannot be held to those" + IndirectAccess.explanation(action);
            }
        }
        return null;
    }

    /** Any rule that is about this collection, in words; or null. Under another name the collection would escape it. */
    public @Nullable String ruleOn(Resource collection) {
        return Stream.concat(
                        denials.all().stream()
                                .filter(each -> IndirectAccess.liesIn(
                                        collection, each.privilege().resource()))
                                .map(Object::toString),
                        restricted.all().stream()
                                .filter(each -> IndirectAccess.liesIn(
                                                collection, each.privilege().resource())
                                        && !inForce(each, collection).isEmpty())
                                .map(each -> "the role " + each.role() + " restricts "
                                        + each.privilege().resource()))
                .findFirst()
                .orElse(null);
    }

    List<String> contextNames() {
        return contextNames;
    }

    boolean hasHashMask() {
        return hasHashMask;
    }

    boolean hasSecrets() {
        return hasSecrets;
    }

    boolean mayHaveSecretsIn(Resource target) {
        if (!hasSecrets || !IndirectAccess.isDirect(Action.FIND, target)) {
            return hasSecrets;
        }
        return bearingOn(denials, Action.FIND, target).stream()
                        .anyMatch(each -> deniesReading(each)
                                && IndirectAccess.liesIn(
                                        target, each.privilege().resource()))
                || bearingOn(restricted, Action.FIND, target).stream()
                        .anyMatch(each ->
                                IndirectAccess.liesIn(target, each.privilege().resource())
                                        && !inForce(each, target).isEmpty());
    }

    private static boolean deniesReading(Extensions.Denial denial) {
        return denial.privilege().actions().contains(Action.FIND);
    }

    /** All that its restricted grants give on a resource. */
    public ActionSet restrictedActions(Resource target) {
        return restricted.candidates(target.db(), target.collection()).stream()
                .map(Extensions.RestrictedGrant::privilege)
                .filter(each -> each.resource().covers(target))
                .map(Privilege::actions)
                .reduce(ActionSet.NONE, ActionSet::union);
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
        boolean inside = IndirectAccess.liesIn(target, guarded);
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
            return onlyHere || (IndirectAccess.onlyLooks(action) ? inForce.contains(Action.FIND) : !inForce.isEmpty());
        }
        if (IndirectAccess.countsScans(action, target)) {
            return !grant.rows().isEmpty()
                    && !inForce.without(ActionSet.of(Action.INSERT)).isEmpty();
        }
        ActionSet reach = IndirectAccess.reach(action, target, guarded);
        return reach.intersects(inForce)
                || (reach.contains(Action.REMOVE) && !isOnDocuments(action) && !inForce.isEmpty())
                || (inForce.contains(Action.FIND) && IndirectAccess.counts(action, target, guarded));
    }

    /** Its actions on documents that no unrestricted grant lifts. */
    private ActionSet inForce(Extensions.RestrictedGrant grant, Resource where) {
        ActionSet lifted = unrestricted.actionsOn(where);
        return ActionSet.of(DOCUMENT_ACTIONS.stream()
                .filter(action -> grant.privilege().actions().contains(action) && !lifted.contains(action))
                .toArray(Action[]::new));
    }

    private static <R> List<R> bearingOn(ResourceMap<R> rules, Action action, Resource target) {
        return IndirectAccess.isDirect(action, target)
                ? rules.candidates(target.db(), target.collection())
                : rules.all();
    }
}
