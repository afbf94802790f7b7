package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.server.wire.Edits;
import java.util.EnumSet;
import java.util.Set;
import org.bson.BsonString;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;

/** Before 4.4, only reads take a {@code comment}, and only as a string. */
final class Comments {
    private static final Set<OnRows> READS = EnumSet.of(OnRows.FIND, OnRows.COUNT, OnRows.DISTINCT, OnRows.AGGREGATE);
    private static final JsonWriterSettings EXACT =
            JsonWriterSettings.builder().outputMode(JsonMode.EXTENDED).build();

    /** A larger one is of no use in the server's log, and is not worth decoding. */
    private static final int MAX_CONVERTED_BYTES = 4096;

    private Comments() {}

    /** Makes a read's comment a string, from which another gate can still read the context, and drops any other command's. */
    static void fitToOldServer(Command command, CommandSpec spec, Edits edits) {
        Command inner = spec.onRows() == OnRows.EXPLAIN ? command.wrapped() : null;
        if (inner != null) {
            fitToOldServer(inner, CommandTable.BUILT_IN.specFor(inner.name()), edits);
        }
        Field comment = command.get("comment");
        if (comment == null || (comment.type() == Field.STRING && READS.contains(spec.onRows()))) {
            return;
        }
        if (READS.contains(spec.onRows())
                && comment.type() == Field.DOCUMENT
                && comment.end() - comment.start() <= MAX_CONVERTED_BYTES) {
            edits.replace(
                    comment,
                    "comment",
                    new BsonString(comment.document().toDocument().toJson(EXACT)));
        } else {
            edits.remove(comment);
        }
    }
}
