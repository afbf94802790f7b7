package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.query.Grammar;
import dev.mongogate.core.query.Grammars;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.roles.Caller;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Restricts the statements of a write one at a time, so that no more than one is held as a model.
 *
 * @param asSequence whether the statements are to be sent as a document sequence, however they came
 */
record Batches(Command command, Caller caller, Facts facts, boolean asSequence) {
    /** Null if no document is changed. */
    @Nullable
    BsonOutput inserts(Writes writes) {
        if (!writes.stampsInserts()) {
            command.forEachDocument("documents", writes::insert);
            return null;
        }
        return rewritten(
                "documents",
                document -> Objects.requireNonNullElseGet(writes.insert(document), () -> Values.opened(document)));
    }

    BsonOutput updates(Writes writes) {
        return rewritten("updates", statement -> update(statement, Grammars.UPDATE, Writes.Form.STATEMENT, writes));
    }

    BsonOutput deletes(Writes writes) {
        return rewritten("deletes", statement -> delete(statement, Grammars.DELETE, Writes.Form.STATEMENT, writes));
    }

    BsonOutput namespaces(List<Writes> targets) {
        return rewritten("nsInfo", given -> {
            Options info = read(Grammars.NAMESPACE, given);
            targets.add(new Writes(Namespaces.full(info.text("ns")), caller, facts));
            return info.write();
        });
    }

    /** The verdict has found that each is of one kind, and names one of the targets. */
    BsonOutput operations(List<Writes> targets) {
        return rewritten("ops", operation -> {
            Field inserted = operation.get("insert");
            Field updated = operation.get("update");
            Writes writes = targets.get(
                    (int) (inserted != null ? inserted : updated != null ? updated : operation.require("delete"))
                            .longValue());
            if (inserted != null) {
                BsonDocument stamped =
                        writes.insert(operation.require("document").document());
                Options insert = read(Grammars.BULK_INSERT, operation);
                return (stamped == null ? insert : insert.put("document", stamped)).write();
            }
            return updated != null
                    ? update(operation, Grammars.BULK_UPDATE, Writes.Form.BULK, writes)
                    : delete(operation, Grammars.BULK_DELETE, Writes.Form.BULK, writes);
        });
    }

    private static BsonDocument update(BsonView given, Grammar grammar, Writes.Form form, Writes writes) {
        if (!writes.isRestricted(Action.UPDATE) && !(given.truthy("upsert") && writes.isRestricted(Action.INSERT))) {
            return Values.opened(given);
        }
        Options statement = read(grammar, given);
        writes.update(statement, form);
        return statement.write();
    }

    private static BsonDocument delete(BsonView given, Grammar grammar, Writes.Form form, Writes writes) {
        if (!writes.isRestricted(Action.REMOVE)) {
            return Values.opened(given);
        }
        Options statement = read(grammar, given);
        writes.delete(statement, form);
        return statement.write();
    }

    private static Options read(Grammar grammar, BsonView statement) {
        return grammar.read(statement, new Input(), name -> false);
    }

    /** The documents one after another if they go as a sequence, and else the array's element. */
    private BsonOutput rewritten(String key, Function<BsonView, BsonDocument> restrict) {
        BsonOutput out = new BsonOutput();
        if (asSequence || command.sequence(key) != null) {
            command.forEachDocument(key, statement -> out.document(restrict.apply(statement)));
            return out;
        }
        BsonOutput.Mark mark = out.beginArray(key);
        int index = 0;
        for (Field statement : command.require(key).array()) {
            out.element(String.valueOf(index++), restrict.apply(statement.document()));
        }
        out.end(mark);
        return out;
    }
}
