package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/** Refuses what 4.4 has added and 4.2 would take without a word, with another meaning or with none. */
final class NewerArguments {
    private static final Set<OnRows> LOOKED_INTO =
            EnumSet.of(OnRows.FIND, OnRows.FIND_AND_MODIFY, OnRows.DELETE, OnRows.EXPLAIN);

    private NewerArguments() {}

    /** Whether the work grows with the command. */
    static boolean looksInto(CommandSpec spec) {
        return LOOKED_INTO.contains(spec.onRows()) || !spec.optionsIgnoredBy42().isEmpty();
    }

    static void refuse(Command command, CommandSpec spec) {
        for (String option : spec.optionsIgnoredBy42()) {
            if (isSet(command.body(), option)) {
                throw tooNew("the option " + option + " of " + spec.name());
            }
        }
        switch (spec.onRows()) {
            case FIND -> inProjection(command.contents("projection"), true);
            case FIND_AND_MODIFY -> {
                inProjection(command.contents("fields"), false);
                hint(command.body(), spec);
            }
            // The server's error would be lost with an unacknowledged write. The gate's is in the access log.
            case DELETE -> {
                if (command.carries("deletes")) {
                    command.forEachDocument("deletes", statement -> hint(statement, spec));
                }
            }
            case EXPLAIN -> {
                Command inner = command.wrapped();
                if (inner != null) {
                    refuse(inner, CommandTable.BUILT_IN.specFor(inner.name()));
                }
            }
            default -> {}
        }
    }

    private static boolean isSet(BsonView holder, String path) {
        String[] parts = path.split("\\.", 2);
        Field field = holder.get(parts[0]);
        if (field == null || parts.length == 1) {
            return field != null && field.truthy();
        }
        Stream<Field> documents = field.type() == Field.ARRAY
                ? StreamSupport.stream(field.array().spliterator(), false)
                : Stream.of(field);
        return documents.anyMatch(each -> each.type() == Field.DOCUMENT && isSet(each.document(), parts[1]));
    }

    private static boolean isNumber(Field field) {
        return field.isNumber() || field.type() == Field.DECIMAL;
    }

    private static void hint(BsonView statement, CommandSpec spec) {
        if (statement.has("hint")) {
            throw tooNew("a hint on " + spec.name());
        }
    }

    /** @param hasMeta false for {@code findAndModify}, where 4.2 gives each {@code $meta} the value 0 */
    private static void inProjection(@Nullable BsonView projection, boolean hasMeta) {
        for (Field field : projection == null ? List.<Field>of() : projection) {
            if (!isNumber(field) && field.type() != Field.BOOLEAN && !isOldOperator(field, hasMeta)) {
                throw tooNew("the projection of '" + CommandError.excerpt(field.name())
                        + "', which is a literal, an expression or nested,");
            }
        }
    }

    private static boolean isOldOperator(Field projected, boolean hasMeta) {
        Field operator =
                projected.type() == Field.DOCUMENT ? projected.document().first() : null;
        if (operator == null || operator.next() != null) {
            return false;
        }
        if (operator.is("$slice")) {
            return isNumber(operator)
                    || (operator.type() == Field.ARRAY
                            && StreamSupport.stream(operator.array().spliterator(), false)
                                    .allMatch(NewerArguments::isNumber));
        }
        return operator.is("$elemMatch")
                || (hasMeta
                        && operator.is("$meta")
                        && !(operator.type() == Field.STRING
                                && operator.string().equals("indexKey")));
    }

    private static CommandError tooNew(String what) {
        return ErrorCode.COMMAND_NOT_SUPPORTED.error(
                what + " needs MongoDB 4.4; the backend is 4.2, which mongogate only presents as 4.4");
    }
}
