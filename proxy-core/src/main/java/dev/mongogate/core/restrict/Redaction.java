package dev.mongogate.core.restrict;

import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Takes out of a write's reply what could show a hidden value: the document that it returns, and what its errors quote. */
public final class Redaction {
    private static final List<String> HOLD_ERRORS =
            List.of("writeErrors", "cursor", "firstBatch", "nextBatch", "errObjects", "shards");
    private static final List<String> QUOTE = List.of(
            "errInfo",
            "keyValue",
            "foundValue",
            "hexEncoded",
            "duplicateRid",
            "singleShard",
            "raw",
            "shardRawGLE",
            "errs");
    private static final Pattern DUPLICATE = Pattern.compile("E11000 duplicate key error collection: \\S+ index: \\S+");

    private static final Set<Integer> ABOUT_THE_SERVER =
            Set.of(20, 24, 50, 91, 112, 189, 225, 251, 262, 10107, 11600, 11601, 11602, 13435, 13436);

    private Redaction() {}

    /** Says whether it changed anything. */
    public static boolean apply(BsonDocument reply, Hidden hidden) {
        boolean stripped = hidden.strip("", reply.get("value", BsonNull.VALUE));
        return errors(reply, hidden) || stripped;
    }

    private static boolean errors(BsonValue part, Hidden hidden) {
        boolean changed = false;
        if (part instanceof BsonArray items) {
            for (BsonValue item : items) {
                changed |= errors(item, hidden);
            }
        } else if (part instanceof BsonDocument document) {
            for (String key : HOLD_ERRORS) {
                changed |= errors(document.get(key, BsonNull.VALUE), hidden);
            }
            for (String key : List.of("errmsg", "err")) {
                if (document.get(key) instanceof BsonString message
                        && !isAboutVisibleKey(document, hidden)
                        && mayQuote(document)) {
                    document.put(key, new BsonString(withoutValues(message.getValue())));
                    document.keySet().removeAll(QUOTE);
                    changed = true;
                }
            }
        }
        return changed;
    }

    /** Drivers tell some errors about the server's state by their text, and those know no document. */
    private static boolean mayQuote(BsonDocument error) {
        return !ABOUT_THE_SERVER.contains(
                error.getNumber("code", new BsonInt32(0)).intValue());
    }

    private static boolean isAboutVisibleKey(BsonDocument error, Hidden hidden) {
        return !hidden.isEmpty()
                && error.get("keyPattern") instanceof BsonDocument key
                && !key.containsKey("_fts")
                && key.keySet().stream().allMatch(path -> hidden.relation(path) == Paths.Relation.APART);
    }

    private static String withoutValues(String message) {
        Matcher duplicate = DUPLICATE.matcher(message);
        return (duplicate.find() ? duplicate.group() : "the write failed")
                + "; mongogate leaves out the details, which could quote a hidden field";
    }
}
