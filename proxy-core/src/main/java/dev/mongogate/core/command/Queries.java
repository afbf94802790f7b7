package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.REMOVE;
import static dev.mongogate.core.model.Action.UPDATE;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.NamedFields;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds the two things in a command's queries that depend on the user, whom the backend does not know.
 *
 * <p>mongod pools the JavaScript scopes of {@code $where} by database and user, so behind the gate all users of a
 * database would share them. Where {@code $function}, which gets a new scope, can stand in, it is marked for that.
 * {@code $$USER_ROLES} would be empty, and is marked to be filled in.
 *
 * <p>A query is walked only if its bytes spell one of the two.
 */
final class Queries {

    private static final String WHERE = "$where";
    private static final String ROLES = "$$USER_ROLES";
    private static final List<String> COMPARES_VALUES = List.of("$eq", "$ne", "$in", "$nin", "$comment");
    private static final List<String> HOLDS_FILTER = List.of("$match", "$elemMatch", "restrictSearchWithMatch");

    private final List<Field> scripts = new ArrayList<>();
    private final List<Field> roleVariables = new ArrayList<>();
    private boolean sharesScope;

    private Queries() {}

    /**
     * A filter of the command's own collection.
     *
     * @param statement where it stands; an upsert takes no {@code $expr}, and so no {@code $function}
     */
    static void filter(@Nullable BsonView filter, NamedFields statement, Command command, Needs needs) {
        if (mayDependOnUser(filter, needs)) {
            Target target = Target.COLLECTION_OR_UUID;
            filter(filter, target.resolve(command, needs), !statement.truthy("upsert"), needs);
        }
    }

    static void filter(@Nullable BsonView filter, Resource collection, boolean takesFunction, Needs needs) {
        if (!mayDependOnUser(filter, needs)) {
            return;
        }
        Queries found = new Queries();
        found.walkFilter(requireNonNull(filter), true);
        boolean replaceable = takesFunction && needs.deployment().allFrom(Release.V4_4);
        if (found.sharesScope || (!replaceable && !found.scripts.isEmpty())) {
            requireSharedScope(collection, needs);
        }
        found.mark(
                replaceable
                        ? found.scripts.stream()
                                .map(where -> new Changes.Script(where, collection.db()))
                                .toList()
                        : List.of(),
                needs);
    }

    /** A pipeline, a projection or variables. mongod takes no {@code $where} in these. */
    static void expressions(@Nullable BsonView expressions, Needs needs) {
        if (needs.deployment().anyFrom(Release.V6_3) && mayDependOnUser(expressions, needs)) {
            Queries found = new Queries();
            requireNonNull(expressions).forEach(found::walkExpression);
            found.mark(List.of(), needs);
        }
    }

    /**
     * A script in the shared scope can read what others' scripts visit, and choose what their writes match. So it is for
     * those who may read and write the whole database, and for no collection that such a user cannot.
     */
    static void requireSharedScope(Resource collection, Needs needs) {
        if (!needs.deployment().isKnown() || needs.facts().acceptsSharedJavaScript()) {
            return;
        }
        int missingBefore = needs.missing().size();
        needs.require(Resource.database(collection.db()), FIND, INSERT, UPDATE, REMOVE);
        if (needs.missing().size() > missingBefore || !collection.isNormalCollection()) {
            needs.object(
                    "its JavaScript would share a scope with other users' on this backend (see --shared-javascript)");
        }
    }

    private static boolean mayDependOnUser(@Nullable BsonView query, Needs needs) {
        return query != null && needs.deployment().isKnown() && query.spellsEither(WHERE, ROLES);
    }

    private void mark(List<Changes.Script> replaced, Needs needs) {
        needs.change().scripts().addAll(replaced);
        if (needs.deployment().anyFrom(Release.V6_3)) {
            needs.change().roleVariables().addAll(roleVariables);
        }
    }

    /** Old servers compile a {@code $where} below the top level, which runs code, before they reject it. */
    private void walkFilter(BsonView filter, boolean topLevel) {
        for (Field field : filter) {
            BsonView inner = field.contents();
            if (field.is(WHERE)) {
                if (topLevel && field.isScript()) {
                    scripts.add(field);
                } else {
                    sharesScope = true;
                }
            } else if (field.is("$expr")) {
                walkExpression(field);
            } else if (inner != null && topLevel && (field.is("$and") || field.is("$or") || field.is("$nor"))) {
                for (Field clause : inner) {
                    Optional.ofNullable(clause.contents()).ifPresent(each -> walkFilter(each, true));
                }
            } else if (inner != null && COMPARES_VALUES.stream().noneMatch(field::is)) {
                walkFilter(inner, false);
            }
        }
    }

    private void walkExpression(Field field) {
        BsonView inner = field.contents();
        if (field.is("$literal") || field.is("$const")) {
            return;
        }
        if (inner == null) {
            if (field.startsWith(ROLES) && isRolesVariable(field.string())) {
                roleVariables.add(field);
            }
        } else if (HOLDS_FILTER.stream().anyMatch(field::is)) {
            walkFilter(inner, false);
        } else {
            inner.forEach(this::walkExpression);
        }
    }

    private static boolean isRolesVariable(String text) {
        return text.equals(ROLES) || text.startsWith(ROLES + ".");
    }
}
