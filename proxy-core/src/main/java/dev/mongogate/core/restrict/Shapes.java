package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.Sight;
import java.util.Set;
import org.bson.BsonDocument;

/** Lets through the collections and indexes that applications make as they start, where those tell and take nothing. */
final class Shapes {
    private static final Set<String> INDEX_COMMAND = Arguments.names("createIndexes indexes commitQuorum");
    private static final Set<String> PLAIN_INDEX = Arguments.names("key name background sparse v ns unique");

    private Shapes() {}

    static void create(BsonDocument command) {
        Arguments.allowOnly(command, Set.of("create", "capped"));
        if (Arguments.truthy(command.get("capped"))) {
            throw new Unsafe("a capped collection would push out others' rows");
        }
    }

    /** Building a unique index quotes others' rows, and one with a lifetime deletes them. One that is there is not built. */
    static void createIndexes(BsonDocument command, Resource collection, Sight sight, Facts facts) {
        Arguments.allowOnly(command, INDEX_COMMAND);
        for (BsonDocument index : Arguments.documents(command.get("indexes"), "indexes")) {
            boolean plain = PLAIN_INDEX.containsAll(index.keySet())
                    && !Arguments.truthy(index.get("unique"))
                    && Arguments.document(index, "key").entrySet().stream()
                            .allMatch(key -> key.getValue().isNumber()
                                    && !key.getKey().contains("$")
                                    && sight.hidden().relation(key.getKey()) == Paths.Relation.APART);
            if (!plain && !facts.indexNames(collection).contains(Documents.string(index, "name"))) {
                throw new Unsafe(
                        "only a plain index of visible fields can be built: not a unique, partial, expiring or special one");
            }
        }
    }
}
