package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.StreamSupport;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/**
 * Writes a reply's errors anew. They keep their codes, labels and what drivers need, and get a message of the gate's, unless
 * the server's is known to hold no data.
 */
public final class ErrorScreen {
    private static final Set<String> KEPT =
            Set.of(("ok code codeName errorLabels topologyVersion operationTime $clusterTime recoveryToken"
                            + " index idx n nModified connectionId")
                    .split(" "));
    private static final Set<String> OF_A_KEY = Set.of("keyPattern", "keyValue");
    private static final Set<String> HOLD_ERRORS = Set.of("writeErrors", "errObjects");

    /** They are about the server, the session or a name. Drivers tell some of them by their text. */
    private static final Set<Integer> KNOW_NO_DOCUMENT = Set.of(
            24, 26, 43, 46, 50, 59, 64, 91, 112, 189, 225, 244, 251, 262, 263, 371, 10107, 11600, 11601, 11602, 13435,
            13436);

    /** What is wrong with a write itself. No such error is about an earlier try. */
    private static final Set<Integer> ABOUT_THE_COMMAND =
            Set.of(2, 9, 14, 28, 40, 52, 56, 66, 72, 73, 121, 166, 11000, 40414, 40415);

    private static final int ILLEGAL_OPERATION = 20;
    private static final int FAILED_VALIDATION = 121;
    private static final int DUPLICATE_KEY = 11000;
    private static final Pattern DUPLICATE = Pattern.compile("E11000 duplicate key error collection: \\S+ index: \\S+");
    private static final String CAUSE = " :: caused by :: ";

    /** A batch may have 100,000 errors, and its reply must still fit. */
    private static final int EXPLAINED = 10;

    private final ReplyRules rules;
    private final List<String> withheld = new ArrayList<>(1);
    private boolean changed;

    public ErrorScreen(ReplyRules rules) {
        this.rules = rules;
    }

    public String reference() {
        return HexFormat.of().toHexDigits(rules.reference());
    }

    /** The first few of the server's messages that were replaced. */
    public List<String> withheld() {
        return withheld;
    }

    /**
     * The reply that is to go in this one's place; null if it may go as it is.
     *
     * @param resultsInCursor whether its cursor holds the results of writes
     */
    public byte @Nullable [] screened(BsonView reply, boolean resultsInCursor) {
        boolean failed = reply.has("errmsg") || reply.given("err") != null || !reply.truthy("ok");
        if (!failed && !resultsInCursor && HOLD_ERRORS.stream().noneMatch(reply::has)) {
            return null;
        }
        changed = false;
        BsonDocument safe = failed ? error(reply) : success(reply, resultsInCursor);
        return changed ? new BsonOutput().document(safe).toArray() : null;
    }

    private BsonDocument success(BsonView reply, boolean resultsInCursor) {
        BsonDocument safe = new BsonDocument();
        for (Field field : reply) {
            String name = field.name();
            if (field.type() == Field.ARRAY
                    && (HOLD_ERRORS.contains(name) || (resultsInCursor && name.endsWith("Batch")))) {
                BsonArray results = new BsonArray();
                field.array()
                        .forEach(each ->
                                results.add(each.document().has("code") ? error(each.document()) : new Slice(each)));
                safe.put(name, results);
            } else {
                safe.put(
                        name,
                        resultsInCursor && name.equals("cursor") ? success(field.document(), true) : new Slice(field));
            }
        }
        return safe;
    }

    private BsonDocument error(BsonView error) {
        Field number = error.get("code");
        int code = number != null && number.isNumber() ? (int) number.longValue() : 0;
        String key = error.has("err") ? "err" : "errmsg";
        Field given = error.get(key);
        String text = given != null && given.type() == Field.STRING ? given.string() : "";
        boolean whole = isAboutOwnData(code, error);
        BsonDocument safe = new BsonDocument();
        for (Field field : error) {
            String name = field.name();
            if (name.equals(key)) {
                safe.put(key, new BsonString(whole ? text : message(code, text, error)));
            } else if (KEPT.contains(name)
                    || name.equals("writeConcernError")
                    || (whole && (OF_A_KEY.contains(name) || name.equals("errInfo")))
                    || (code == DUPLICATE_KEY && name.equals("keyPattern"))) {
                safe.put(name, new Slice(field));
            }
        }
        changed = true;
        return safe;
    }

    private boolean isAboutOwnData(int code, BsonView error) {
        Hidden hidden = rules.hiddenInOwnWrite();
        if (rules.texts() == ReplyRules.Texts.OF_A_RETRY) {
            return ABOUT_THE_COMMAND.contains(code);
        }
        if (hidden == null || (code != DUPLICATE_KEY && code != FAILED_VALIDATION)) {
            return false;
        }
        BsonView key = code == DUPLICATE_KEY ? error.contents("keyPattern") : null;
        return hidden.isEmpty()
                || (key != null
                        && StreamSupport.stream(key.spliterator(), false)
                                .allMatch(path ->
                                        !path.is("_fts") && hidden.relation(path.name()) == Paths.Relation.APART));
    }

    private String message(int code, String text, BsonView error) {
        if (text.isEmpty()) {
            return text;
        }
        if (text.contains(Replacements.FAILURE)) {
            return Replacements.FAILURE
                    + " in this replacement, which changes the array or the type of a field that holds some; use $set with a dotted path, or $push";
        }
        if (KNOW_NO_DOCUMENT.contains(code) || (code == ILLEGAL_OPERATION && text.startsWith("Transaction numbers"))) {
            // What comes before the last cause says which plan was running.
            return text.contains(CAUSE) ? text.substring(text.lastIndexOf(CAUSE) + CAUSE.length()) : text;
        }
        if (withheld.size() == EXPLAINED) {
            return code == DUPLICATE_KEY ? "E11000 duplicate key error" : "see error " + reference();
        }
        withheld.add(rules.masks().withoutKey(text));
        Matcher duplicate = DUPLICATE.matcher(code == DUPLICATE_KEY ? text : "");
        return (duplicate.find() ? duplicate.group() : error.string("codeName", "code " + code))
                + "; the server's message could show data that this user may not see, so mongogate has logged it as error "
                + reference();
    }
}
