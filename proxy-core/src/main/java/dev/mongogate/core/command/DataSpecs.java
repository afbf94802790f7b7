package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.APPLY_OPS;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.REMOVE;
import static dev.mongogate.core.model.Action.UPDATE;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Commands that read and write documents. */
final class DataSpecs {
    private DataSpecs() {}

    static void add(CommandSpecs specs) {
        String term = "with `term`, `internal` on the cluster";
        specs.command("find")
                .rows(OnRows.FIND)
                .store(OnStore.READ)
                .read()
                .rule(term, DataSpecs::term)
                .finds(Target.COLLECTION_OR_UUID)
                .queries("filter", "projection", "let");
        specs.command("count")
                .rows(OnRows.COUNT)
                .also(DataSpecs::countByUuidOnMongos)
                .store(OnStore.READ)
                .read()
                .finds(Target.COLLECTION_OR_UUID)
                .queries("query");
        specs.command("distinct")
                .rows(OnRows.DISTINCT)
                .store(OnStore.READ)
                .read()
                .finds(Target.COLLECTION_OR_UUID)
                .queries("query");
        specs.command("geoSearch").read().needs(FIND, Target.COLLECTION);
        specs.command("dataSize", "datasize").store(OnStore.UNAFFECTED).read().needs(FIND, Target.NAMESPACE);
        specs.command("filemd5").read().rule("`find` on the `chunks` collection of `root`", DataSpecs::filemd5);
        specs.command("aggregate")
                .causes(AuditEvent.REPLACE_COLLECTION)
                .mongos(OnMongos.REBUILT)
                .rows(OnRows.AGGREGATE)
                .store(OnStore.READ)
                .rewritten(Rewrite.PIPELINE)
                .withQueries()
                .read()
                .rule("`find` on the collection, and what each stage needs", Pipeline::aggregate);
        specs.command("mapReduce", "mapreduce")
                .causes(AuditEvent.REPLACE_COLLECTION)
                .javascript()
                .read()
                .rule("on its output `insert`, and `remove` (to replace) or `update`", DataSpecs::mapReduceOutput)
                .finds(Target.COLLECTION)
                .queries("query");
        specs.command("explain")
                .rows(OnRows.EXPLAIN)
                .mongos(OnMongos.WRITES_NOTHING)
                .rewritten(Rewrite.PIPELINE)
                .withQueries()
                .read()
                .rule(
                        "what the explained command needs",
                        (command, needs) -> needs.ofWrapped(command.first().document(), command.db()));

        specs.command("getMore")
                .rows(OnRows.CURSOR)
                .answered(Answer.HELD_CURSOR)
                .routed(Routing.CURSOR)
                .store(OnStore.UNAFFECTED)
                .rule(term, DataSpecs::term)
                .rule("to own the cursor, and still to hold what opening it needed", SessionRules::getMore);
        specs.command("killCursors")
                .unblocking()
                .answered(Answer.KILL_CURSORS)
                .transactions(Transactions.JOINS)
                .rule(
                        "to own each cursor, or `killAnyCursor` on its collection or the cluster",
                        SessionRules::killCursors);
        specs.command("releaseMemory")
                .answered(Answer.RELEASE_MEMORY)
                .rule(
                        "`releaseMemoryAnyCursor` on each cursor's collection or the cluster",
                        SessionRules::releaseMemory);

        writes(specs);
    }

    private static void writes(CommandSpecs specs) {
        specs.command("insert")
                .mongos(OnMongos.BATCHED)
                .rows(OnRows.INSERT)
                .write()
                .sequences("documents")
                .needs(INSERT, Target.COLLECTION)
                .mayBypassValidation(Target.COLLECTION);
        specs.command("delete")
                .mongos(OnMongos.BATCHED)
                .rows(OnRows.DELETE)
                .withQueries()
                .write()
                .sequences("deletes")
                .needs(REMOVE, Target.COLLECTION)
                .mayBypassValidation(Target.COLLECTION)
                .also(DataSpecs::deletes);
        specs.command("update")
                .mongos(OnMongos.BATCHED)
                .rows(OnRows.UPDATE)
                .withQueries()
                .write()
                .sequences("updates")
                .needs(UPDATE, Target.COLLECTION)
                .mayBypassValidation(Target.COLLECTION)
                .rule("with an `upsert`, `insert` on the collection", DataSpecs::updates);
        specs.command("findAndModify", "findandmodify")
                .rows(OnRows.FIND_AND_MODIFY)
                .write()
                .needs(FIND, Target.COLLECTION)
                .when("update", UPDATE, Target.COLLECTION)
                .when("upsert", INSERT, Target.COLLECTION)
                .when("remove", REMOVE, Target.COLLECTION)
                .mayBypassValidation(Target.COLLECTION)
                .queries("query", "fields", "let")
                .also((command, needs) -> updatePipeline(command.get("update"), needs));
        specs.admin("bulkWrite")
                .mongos(OnMongos.BATCHED)
                .rows(OnRows.BULK_WRITE)
                .withQueries()
                .sequences("ops", "nsInfo")
                .rule("for each operation, what the single write needs on its `nsInfo` entry", DataSpecs::bulkWrite);
        specs.command("applyOps")
                .causes(AuditEvent.APPLY_OPERATIONS)
                .store(OnStore.OPLOG)
                .withQueries()
                .from(Release.V5_0, APPLY_OPS, Target.CLUSTER)
                .rule("what each operation needs; with UUIDs, `useUUID` on the cluster", ApplyOpsRule::apply);
    }

    /** It judges a value that is no name as the whole database, and only then finds fault with it. */
    private static void countByUuidOnMongos(Command command, Needs needs) {
        if (command.first().isUuid()
                && needs.deployment().kind() == Deployment.Kind.MONGOS
                && !needs.deployment().allFrom(Release.V8_3)) {
            needs.require(FIND, Resource.database(command.db()));
        }
    }

    private static void term(Command command, Needs needs) {
        if (command.has("term")) {
            needs.requireInternal();
        }
    }

    private static void filemd5(Command command, Needs needs) {
        String root = command.string("root", "");
        needs.require(FIND, Namespaces.collection(command.db(), (root.isEmpty() ? "fs" : root) + ".chunks"));
    }

    private static void updates(Command command, Needs needs) {
        command.forEachDocument("updates", update -> {
            if (update.truthy("upsert")) {
                needs.require(INSERT, Target.collection(command));
            }
            Queries.filter(command.filter(update, "q"), update, command, needs);
            updatePipeline(update.get("u"), needs);
        });
        Queries.expressions(command.contents("let"), needs);
    }

    private static void deletes(Command command, Needs needs) {
        if (command.carries("deletes")) {
            command.forEachDocument(
                    "deletes", delete -> Queries.filter(command.filter(delete, "q"), delete, command, needs));
        }
        Queries.expressions(command.contents("let"), needs);
    }

    /** Any other update is data. */
    private static void updatePipeline(@Nullable Field update, Needs needs) {
        if (update != null && update.type() == Field.ARRAY) {
            Queries.expressions(update.array(), needs);
        }
    }

    private static void mapReduceOutput(Command command, Needs needs) {
        Field out = command.require("out");
        if (out.type() == Field.STRING) {
            output(command, needs, Namespaces.collection(command.db(), out.string()), REMOVE);
            return;
        }
        BsonView options = out.document();
        String db = options.string("db", "");
        boolean understood = options.has("inline");
        // Versions disagree on which mode wins when several are given, so each one counts.
        for (String mode : List.of("normal", "replace", "merge", "reduce")) {
            Field name = options.get(mode);
            if (name != null) {
                Resource target = Namespaces.collection(db.isEmpty() ? command.db() : db, name.string());
                output(command, needs, target, mode.equals("merge") || mode.equals("reduce") ? UPDATE : REMOVE);
                understood = true;
            }
        }
        if (!understood) {
            throw ErrorCode.BAD_VALUE.error("'out' requires 'replace', 'merge', 'reduce' or 'inline'");
        }
    }

    private static void output(Command command, Needs needs, Resource target, Action besidesInsert) {
        needs.require(target, INSERT, besidesInsert);
        needs.requireBypassIfAsked(command, target);
    }

    private static void bulkWrite(Command command, Needs needs) {
        List<Resource> targets = new ArrayList<>();
        command.forEachDocument("nsInfo", info -> {
            Resource target = Namespaces.full(info.require("ns").string());
            targets.add(target);
            needs.requireBypassIfAsked(command, target);
            GenericArguments.checkEncryption(info, needs);
            if (info.has("isTimeseriesNamespace") || info.has("shardVersion") || info.has("databaseVersion")) {
                needs.requireInternal();
            }
        });
        Queries.expressions(command.contents("let"), needs);
        Set<Resource> unused = new HashSet<>(targets);
        command.forEachDocument("ops", operation -> unused.remove(bulkOperation(operation, targets, needs)));
        // Some mongos versions send a write to a buckets entry that no operation names.
        if (unused.stream().anyMatch(target -> target.collection().startsWith(Resource.BUCKETS_PREFIX))) {
            throw ErrorCode.BAD_VALUE.error("nsInfo names a buckets collection that no operation uses");
        }
    }

    private static Resource bulkOperation(BsonView operation, List<Resource> targets, Needs needs) {
        List<String> kinds =
                Stream.of("insert", "update", "delete").filter(operation::has).toList();
        if (kinds.size() != 1) {
            throw ErrorCode.BAD_VALUE.error("a bulkWrite operation is one of insert, update and delete");
        }
        String kind = kinds.get(0);
        long index = operation.require(kind).longValue();
        if (index < 0 || index >= targets.size()) {
            throw ErrorCode.BAD_VALUE.error("a bulkWrite operation has an invalid nsInfo index");
        }
        Resource target = targets.get((int) index);
        needs.require(kind.equals("insert") ? INSERT : kind.equals("update") ? UPDATE : REMOVE, target);
        if (operation.truthy("upsert")) {
            needs.require(INSERT, target);
        }
        Queries.filter(operation.contents("filter"), target, !operation.truthy("upsert"), needs);
        updatePipeline(operation.get("updateMods"), needs);
        return target;
    }
}
