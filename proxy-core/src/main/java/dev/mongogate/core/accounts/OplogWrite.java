package dev.mongogate.core.accounts;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;

/** An {@code applyOps} entry that inserts, updates or deletes one document, as an ordinary write command. */
public record OplogWrite(String name, BsonDocument command) {
    public static OplogWrite of(BsonDocument entry, boolean alwaysUpsert) {
        BsonDocument content = Documents.required(entry, "o", BsonType.DOCUMENT).asDocument();
        return switch (Documents.string(entry, "op")) {
            // Replaying an insert twice is no error.
            case "i" -> update(content, content, true);
            case "u" ->
                update(
                        Documents.required(entry, "o2", BsonType.DOCUMENT).asDocument(),
                        modifiers(content),
                        alwaysUpsert || Documents.flag(entry, "b", false));
            case "d" ->
                new OplogWrite(
                        "delete",
                        one("deletes", new BsonDocument("q", byId(content)).append("limit", new BsonInt32(1))));
            default ->
                throw ErrorCode.COMMAND_NOT_SUPPORTED.error(
                        "mongogate cannot apply this kind of entry to its account store");
        };
    }

    private static OplogWrite update(BsonDocument which, BsonDocument change, boolean upsert) {
        return new OplogWrite(
                "update",
                one(
                        "updates",
                        new BsonDocument("q", byId(which))
                                .append("u", change)
                                .append("upsert", BsonBoolean.valueOf(upsert))));
    }

    private static BsonDocument one(String field, BsonDocument statement) {
        return new BsonDocument(field, new BsonArray(List.of(statement)));
    }

    private static BsonDocument byId(BsonDocument document) {
        return new BsonDocument("_id", new BsonString(Documents.string(document, "_id")));
    }

    /** From 5.0 the oplog has an update as a {@code diff}. Before, it has modifiers or a whole document. */
    private static BsonDocument modifiers(BsonDocument content) {
        BsonDocument modifiers = content.clone();
        if (modifiers.remove("$v") != null && modifiers.remove("diff") instanceof BsonDocument diff) {
            flatten(diff, "", modifiers);
        }
        return modifiers;
    }

    private static void flatten(BsonDocument diff, String prefix, BsonDocument modifiers) {
        boolean ofArray = diff.containsKey("a");
        diff.forEach((key, value) -> {
            if (key.startsWith("s") && value instanceof BsonDocument inner) {
                flatten(inner, prefix + key.substring(1) + ".", modifiers);
            } else if (ofArray && key.startsWith("u")) {
                add(modifiers, "$set", prefix + key.substring(1), value);
            } else if (ofArray && key.equals("l")) {
                add(
                        modifiers,
                        "$push",
                        prefix.substring(0, Math.max(0, prefix.length() - 1)),
                        new BsonDocument("$each", new BsonArray()).append("$slice", value));
            } else if (!ofArray && List.of("u", "i", "d").contains(key) && value instanceof BsonDocument fields) {
                fields.forEach(
                        (field, each) -> add(modifiers, key.equals("d") ? "$unset" : "$set", prefix + field, each));
            } else if (!key.equals("a")) {
                throw ErrorCode.FAILED_TO_PARSE.error("the diff of an oplog entry is not understood");
            }
        });
    }

    private static void add(BsonDocument modifiers, String operator, String path, BsonValue value) {
        modifiers
                .computeIfAbsent(operator, name -> new BsonDocument())
                .asDocument()
                .put(path, value);
    }
}
