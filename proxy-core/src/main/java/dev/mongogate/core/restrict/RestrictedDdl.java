package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Grammars;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RequestContext;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Restricts {@code create} and {@code createIndexes}. It allows what applications make as they start, where that shows and removes no row. */
final class RestrictedDdl {
    private RestrictedDdl() {}

    /**
     * An ORM sends a collection's options at each start, and goes on if it hears that the collection exists. The command is not
     * sent on, since the collection might have been dropped by then.
     */
    static void checkExists(Command create, Resource collection, Facts facts) {
        for (Field option = create.first().next(); option != null; option = option.next()) {
            String name = option.name();
            if (Grammars.CREATE.readerOf(name) == null
                    && !GenericArguments.isOrdinary(name)
                    && facts.options(collection).containsKey(name)) {
                throw ErrorCode.NAMESPACE_EXISTS.error("Collection " + collection + " already exists.");
            }
        }
    }

    static void create(Options command) {
        if (command.flag("capped")) {
            throw new Unsafe("a capped collection would push out others' rows");
        }
        Options idIndex = command.get("idIndex", Options.class);
        if (idIndex != null && isOld(idIndex)) {
            throw new Unsafe("an index of an old version would fail others' writes");
        }
    }

    /** Version 1 refuses every row that has a decimal in its key. */
    private static boolean isOld(Options index) {
        return index.has("v") && index.number("v") < 2;
    }

    /** Building a unique index quotes others' rows, and one with a lifetime deletes them. One that is there is not built. */
    static Part indexes(Field indexes, Input in, Resource collection, AccessScope scope, Facts facts) {
        return Part.Each.of((index, input) -> {
                    Options plain = plain(index, input, collection, scope);
                    if (plain == null
                            && facts.indexes(collection).stream()
                                    .noneMatch(each -> index.document()
                                            .require("name")
                                            .toValue()
                                            .equals(each.get("name")))) {
                        throw new Unsafe(
                                "only a plain index of visible fields can be built: not a unique, partial, expiring or special one"
                                        + (tenantPaths(scope).isEmpty()
                                                ? ""
                                                : ". A unique one can, if it has "
                                                        + String.join(" and ", tenantPaths(scope))
                                                        + ", no hidden or masked field and no other option")
                                        + ". One that exists already is accepted");
                    }
                    return plain != null ? plain : Input.literal(index, input);
                })
                .read(indexes, in);
    }

    /** Null if it is not. A place in an array can fail on another's row. */
    private static @Nullable Options plain(Field index, Input in, Resource collection, AccessScope scope) {
        if (in.fields(index.document()).stream()
                .anyMatch(option -> Grammars.PLAIN_INDEX.readerOf(option.name()) == null)) {
            return null;
        }
        Options options = Grammars.PLAIN_INDEX.read(index, in);
        List<Field> keys =
                in.fields(Field.required(options.literal("key"), "key").document());
        boolean visible = keys.stream()
                .allMatch(key -> Input.isNumeric(key)
                        && !Paths.hasPlace(key.name())
                        && (scope.hidden().relation(key.name()) == Paths.Relation.APART
                                || tenantPaths(scope).contains(key.name())));
        return visible
                        && !isOld(options)
                        && (!options.flag("unique")
                                || mayBeUnique(keys.stream().map(Field::name).toList(), collection, scope))
                ? options
                : null;
    }

    /**
     * A unique index binds every tenant. It may be built by the application that serves them all, if it keeps them apart. Drivers
     * build GridFS's own before a first upload, and that one binds nothing but each file's own chunks.
     */
    private static boolean mayBeUnique(List<String> keys, Resource collection, AccessScope scope) {
        return (!tenantPaths(scope).isEmpty() && keys.containsAll(tenantPaths(scope)))
                || (collection.collection().endsWith(".chunks") && keys.equals(List.of("files_id", "n")));
    }

    /** The paths that the rows fix, if a request's context gives any of their values. */
    private static Set<String> tenantPaths(AccessScope scope) {
        Map<String, BsonValue> fixed = scope.rows().equalities();
        return fixed.values().stream().anyMatch(value -> RequestContext.nameIn(value) != null)
                ? fixed.keySet()
                : Set.of();
    }
}
