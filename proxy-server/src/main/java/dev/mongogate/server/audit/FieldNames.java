package dev.mongogate.server.audit;

import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Says which names in a command may be logged without its values, by where they stand. Below the top level of a document,
 * nothing tells a field of the schema from the key of a map, which is data. So only operators are shown there.
 */
enum FieldNames {
    /** The arguments of a command, or of a part of one. */
    OPTIONS,
    /** The top level of a stored document, or of a filter, update, projection or stage for one. */
    TOP_LEVEL,
    NESTED;

    static final String HIDDEN = "?";

    private static final Set<String> HOLDS_OPTIONS = Set.of(
            ("explain updates deletes ops nsInfo indexes applyOps cursor collation timeseries out readConcern writeConcern"
                            + " $readPreference $lookup $graphLookup $unionWith $merge $out")
                    .split(" "));
    private static final Set<String> HOLDS_DOCUMENTS = Set.of(
            ("filter query q u update updateMods document documents projection fields sort hint key min max pipeline"
                            + " arrayFilters validator partialFilterExpression o o2")
                    .split(" "));
    private static final Set<String> KEEPS_TOP_LEVEL = Set.of(
            ("$and $or $nor $set $setOnInsert $unset $inc $mul $min $max $rename $currentDate $bit $push $pop $pull"
                            + " $pullAll $addToSet $match $project $addFields $group $sort")
                    .split(" "));

    /** Words with one digit at most, as in {@code line2}. */
    private static final Pattern WORDS = Pattern.compile("\\$?[\\p{L}_-]++\\d?+[\\p{L}_-]*+");

    /** Text in capitals alone aside, random letters have more such places than camel case does. */
    private static final Pattern RANDOM_CASE = Pattern.compile("\\p{Lu}\\p{Ll}?\\p{Lu}");

    private static final Pattern QUOTED = Pattern.compile("(?s)(?<= \"|^\")[^\"]*(?=\")|(?<=^the field ').*(?=')");
    private static final int MAX_LENGTH = 48;

    /** The name as it may be logged. One that ends in {@link #HIDDEN} has lost a part, or all. */
    String shown(String name) {
        int dot = name.indexOf('.');
        String first = dot < 0 ? name : name.substring(0, dot);
        // An address has dots of its own, so the first part may be a part of it.
        if ((this == NESTED && !name.startsWith("$")) || name.contains("@") || !looksNamed(first)) {
            return HIDDEN;
        }
        return dot < 0 ? name : first + "." + HIDDEN;
    }

    /** The place of the names inside this field's value. */
    FieldNames inside(String name) {
        if (this != NESTED && HOLDS_OPTIONS.contains(name) && (this == OPTIONS || name.startsWith("$"))) {
            return OPTIONS;
        }
        return (this == OPTIONS && HOLDS_DOCUMENTS.contains(name))
                        || (this == TOP_LEVEL && KEEPS_TOP_LEVEL.contains(name))
                ? TOP_LEVEL
                : NESTED;
    }

    /** Drivers name an index after its paths. */
    static String inIndexName(String name) {
        return name.contains(".") || name.contains("@") ? TOP_LEVEL.shown(name) : name;
    }

    /** A refusal for what a command says, and not for a missing privilege, quotes the path that it objects to. */
    static String inMessage(String message) {
        return QUOTED.matcher(message)
                .replaceAll(
                        path -> path.group().isEmpty() ? "" : Matcher.quoteReplacement(TOP_LEVEL.shown(path.group())));
    }

    private static boolean looksNamed(String name) {
        return name.length() <= MAX_LENGTH
                && WORDS.matcher(name).matches()
                && (name.chars().noneMatch(Character::isLowerCase)
                        || RANDOM_CASE.matcher(name).results().count() < 2);
    }
}
