package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Need;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.jspecify.annotations.Nullable;

/** Renders a command's arguments for the log, within a size limit and without its secrets. */
public final class Arguments {
    private static final int MAX_BYTES = 16 * 1024;
    private static final int MAX_DEPTH = 30;
    private static final int SHAPE_ITEMS = 3;
    private static final String LEFT_OUT = "\"...\"";
    private static final Pattern SECRET_ANYWHERE = Pattern.compile(
            "(?is)(.*\\.)?(pwd|password|credentials|storedKey|serverKey|hmacKey|speculativeAuthenticate)(\\..*)?");
    private static final Set<String> SECRET_AT_TOP = Set.of("payload", "nonce", "saslSupportedMechs");
    private static final Set<String> PLUMBING = Set.of("lsid", "$clusterTime", "$db");
    private static final Set<String> ACCOUNT_COLLECTIONS =
            Set.of("system.users", "system.backup_users", "system.new_users", "tempusers");
    private static final JsonWriterSettings RELAXED =
            JsonWriterSettings.builder().outputMode(JsonMode.RELAXED).build();

    public enum Detail {
        NONE,
        /** Options, operators and top-level field names, with the type in place of each value. */
        SHAPE,
        FULL
    }

    private final JsonBuffer out = new JsonBuffer();
    private final boolean withValues;

    private Arguments(boolean withValues) {
        this.withValues = withValues;
    }

    public static byte @Nullable [] render(Command command, List<Need> needed, Detail detail) {
        if (detail == Detail.NONE) {
            return null;
        }
        // Stored keys can hide under any name in an update, and login commands are all secret.
        boolean sensitive = needed.stream()
                        .anyMatch(need ->
                                ACCOUNT_COLLECTIONS.contains(need.resource().collection()))
                || CommandTable.isSecret(command.name());
        try {
            return new Arguments(detail == Detail.FULL && !sensitive).command(command);
        } catch (CommandError e) {
            return "{\"$unreadable\":true}".getBytes(US_ASCII);
        }
    }

    private byte[] command(Command command) {
        out.raw("{");
        fields(command.body(), 0, FieldNames.OPTIONS);
        for (Command.Sequence sequence : command.sequences()) {
            out.raw(",")
                    .string(
                            withValues
                                    ? CommandError.excerpt(sequence.name())
                                    : FieldNames.OPTIONS.shown(sequence.name()))
                    .raw(":");
            FieldNames names = FieldNames.OPTIONS.inside(sequence.name());
            items(sequence.documents(), SHAPE_ITEMS, document -> document(document, 1, names));
        }
        return out.raw("}").toArray();
    }

    private void fields(BsonView document, int depth, FieldNames names) {
        String separator = "";
        int hidden = 0;
        for (Field field : document) {
            String name = field.name();
            if (depth == 0 && PLUMBING.contains(name) && !separator.isEmpty()) {
                continue;
            }
            if (out.size() > MAX_BYTES) {
                out.raw(separator).raw("\"$truncated\":true");
                return;
            }
            String shown = withValues ? CommandError.excerpt(name) : names.shown(name);
            // Numbers keep the keys of one document apart.
            boolean numbered = !withValues && shown.endsWith(FieldNames.HIDDEN);
            out.raw(separator).string(numbered ? shown + ++hidden : shown).raw(":");
            if (SECRET_ANYWHERE.matcher(CommandError.excerpt(name)).matches()
                    || (depth == 0 && SECRET_AT_TOP.contains(name))) {
                out.raw("\"xxx\"");
            } else {
                value(field, depth + 1, names.inside(name));
            }
            separator = ",";
        }
    }

    private void document(BsonView document, int depth, FieldNames names) {
        out.raw("{");
        fields(document, depth, names);
        out.raw("}");
    }

    private void value(Field field, int depth, FieldNames names) {
        if (depth > MAX_DEPTH) {
            out.raw(LEFT_OUT);
        } else if (field.type() == Field.DOCUMENT) {
            document(field.document(), depth, names);
        } else if (field.type() == Field.ARRAY) {
            boolean isStructure = field.is("pipeline") || field.is("$and") || field.is("$or");
            items(field.array(), isStructure ? Integer.MAX_VALUE : SHAPE_ITEMS, item -> value(item, depth + 1, names));
        } else if (!withValues) {
            BsonType type = BsonType.findByValue(field.type());
            out.string("?" + String.valueOf(type).toLowerCase(Locale.ROOT));
        } else if (field.end() - field.start() > MAX_BYTES) {
            out.raw(LEFT_OUT);
        } else if (field.toValue() instanceof BsonString text) {
            out.string(text.getValue());
        } else {
            String json = new BsonDocument("v", field.toValue()).toJson(RELAXED);
            out.raw(json.substring(json.indexOf(':') + 2, json.length() - 1).getBytes(UTF_8));
        }
    }

    private <T> void items(Iterable<T> items, int inShape, Consumer<T> render) {
        out.raw("[");
        int count = 0;
        for (T item : items) {
            out.raw(count == 0 ? "" : ",");
            if (out.size() > MAX_BYTES || (!withValues && count == inShape)) {
                out.raw(LEFT_OUT);
                break;
            }
            render.accept(item);
            count++;
        }
        out.raw("]");
    }
}
