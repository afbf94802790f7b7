package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.Caller;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/** The limits that bear on what a command says: {@code javascript}, {@code unfilteredWrites}, and where {@code maxTimeMS} cannot go. */
final class LimitRules {
    private static final List<String> SCRIPTS =
            List.of("$where", "$function", "$accumulator", "$_internalJs", "$_internalJsEmit", "$_internalJsReduce");

    private LimitRules() {}

    static void check(Command command, CommandSpec spec, Needs needs) {
        UserLimits limits = needs.caller().limits();
        if (!limits.javascript() && (spec.isJavaScript() || hasScript(command, spec))) {
            needs.object(rule(needs.caller(), each -> !each.javascript(), "javascript: false")
                    + ", and this runs JavaScript");
        }
        if (!limits.unfilteredWrites() && hasUnfilteredWrite(command, spec)) {
            needs.object(rule(needs.caller(), each -> !each.unfilteredWrites(), "unfilteredWrites: false")
                    + ", and this writes many documents with an empty filter");
        }
        if (limits.maxTimeMs() != UserLimits.UNLIMITED && command.isLegacy() && spec.onRows() != OnRows.INSERT) {
            needs.object(rule(needs.caller(), each -> each.maxTimeMs() != UserLimits.UNLIMITED, "maxTimeMS")
                    + ", which a legacy opcode cannot carry");
        }
        if (limits.maxTimeMs() != UserLimits.UNLIMITED
                && command.has(GenericArguments.QUERY_SETTINGS_FIELD)
                && needs.deployment().anyFrom(Release.V9_0)) {
            needs.object(rule(needs.caller(), each -> each.maxTimeMs() != UserLimits.UNLIMITED, "maxTimeMS")
                    + ", which querySettings can lift");
        }
    }

    private static String rule(Caller caller, Predicate<UserLimits> sets, String limit) {
        return "the role " + caller.roleWith(sets) + " has the limit " + limit;
    }

    /** Inserted documents are data. Anything else may be a query, a validator or a view. */
    private static boolean hasScript(Command command, CommandSpec spec) {
        if (spec.onRows() == OnRows.INSERT) {
            return false;
        }
        BsonView legacy = command.isLegacy() ? command.filter("") : null;
        return hasScript(command.body())
                || (legacy != null && hasScript(legacy))
                || command.sequences().stream()
                        .flatMap(sequence ->
                                StreamSupport.stream(sequence.documents().spliterator(), false))
                        .anyMatch(LimitRules::hasScript);
    }

    private static boolean hasScript(BsonView document) {
        for (Field field : document) {
            BsonView inner = field.contents();
            if (SCRIPTS.stream().anyMatch(field::is) || (inner != null && hasScript(inner))) {
                return true;
            }
        }
        return false;
    }

    private static boolean hasUnfilteredWrite(Command command, CommandSpec spec) {
        List<BsonView> found = new ArrayList<>(0);
        BiConsumer<String, Predicate<BsonView>> among =
                (statements, unfiltered) -> command.forEachDocument(statements, each -> {
                    if (found.isEmpty() && unfiltered.test(each)) {
                        found.add(each);
                    }
                });
        if (spec.onRows() == OnRows.UPDATE) {
            among.accept("updates", each -> each.truthy("multi") && matchesAll(command.filter(each, "q")));
        } else if (spec.onRows() == OnRows.DELETE && command.carries("deletes")) {
            among.accept("deletes", each -> !isOne(each.get("limit")) && matchesAll(command.filter(each, "q")));
        } else if (spec.onRows() == OnRows.BULK_WRITE) {
            among.accept("ops", each -> each.truthy("multi") && matchesAll(each.contents("filter")));
        }
        return !found.isEmpty();
    }

    private static boolean isOne(@Nullable Field limit) {
        return limit != null && limit.isNumber() && limit.longValue() == 1;
    }

    /** Empty, or what query builders make of no conditions. */
    private static boolean matchesAll(@Nullable BsonView filter) {
        for (Field field : filter == null ? List.<Field>of() : filter) {
            BsonView inner = field.contents();
            Stream<Field> clauses = inner == null ? Stream.empty() : StreamSupport.stream(inner.spliterator(), false);
            boolean saysNothing = field.is("$and")
                    ? clauses.allMatch(clause -> matchesAll(clause.contents()))
                    : field.is("$or")
                            ? clauses.anyMatch(clause -> matchesAll(clause.contents()))
                            : field.is("$comment")
                                    || field.is("$alwaysTrue")
                                    || (field.is("$expr") && field.type() == Field.BOOLEAN && field.truthy());
            if (!saysNothing) {
                return false;
            }
        }
        return true;
    }
}
