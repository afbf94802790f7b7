package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.APPEND_OPLOG_NOTE;
import static dev.mongogate.core.model.Action.CONTAINER_DELETE;
import static dev.mongogate.core.model.Action.CONTAINER_INSERT;
import static dev.mongogate.core.model.Action.DROP_COLLECTION;
import static dev.mongogate.core.model.Action.FORCE_UUID;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.REMOVE;
import static dev.mongogate.core.model.Action.UPDATE;
import static dev.mongogate.core.model.Action.USE_UUID;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.AccessScope;
import java.util.List;

/** {@code applyOps} needs what each of its oplog entries would need as a command of its own. */
final class ApplyOpsRule {
    private ApplyOpsRule() {}

    static void apply(Command command, Needs needs) {
        BsonView entries = command.first().array();
        Field first = entries.first();
        if (first == null) {
            needs.requireEverything();
            return;
        }
        boolean several = first.next() != null;
        needs.withinBatch(command, () -> entries.forEach(entry -> entry(entry.document(), command, several, needs)));
        Field preconditions = command.get("preCondition");
        // From 7.0 the server refuses a precondition without reading anything.
        if (preconditions != null && !needs.deployment().allFrom(Release.V7_0)) {
            for (Field precondition : preconditions.array()) {
                Resource source =
                        Namespaces.full(precondition.document().require("ns").string());
                needs.requireRead(source);
                Queries.filter(precondition.document().contents("q"), source, true, needs);
            }
        }
    }

    private static void entry(BsonView entry, Command command, boolean several, Needs needs) {
        boolean hasUuid = hasUuid(entry);
        if (hasUuid) {
            needs.require(USE_UUID, Resource.CLUSTER);
        }
        String kind = entry.require("op").string();
        if (kind.equals("n")) {
            needs.require(APPEND_OPLOG_NOTE, Resource.CLUSTER);
            return;
        }
        Field uuid = entry.get("ui");
        Resource byUuid = uuid == null ? null : needs.facts().collection(null, uuid.uuid());
        Resource named = Namespaces.full(entry.require("ns").string());
        // Which of the two a server acts on depends on its version and on the entry, so both count.
        for (Resource target : byUuid == null || byUuid.equals(named) ? List.of(named) : List.of(named, byUuid)) {
            switch (kind) {
                case "i" -> {
                    needs.require(INSERT, target);
                    needs.requireBypassIfAsked(command, target);
                    // A server applies the insert of an _id that is there as a replacement.
                    Effect.OVERWRITES.check(target, needs);
                    AccessScope scope = needs.caller().restriction(UPDATE, target);
                    if (scope != null && !scope.equals(AccessScope.BLIND)) {
                        needs.object(
                                "an insert by applyOps may replace a document, which cannot be held to some rows or fields");
                    }
                }
                case "u" -> {
                    needs.require(UPDATE, target);
                    if (entry.truthy("b") || !command.has("alwaysUpsert") || command.truthy("alwaysUpsert")) {
                        needs.require(INSERT, target);
                    }
                    needs.requireBypassIfAsked(command, target);
                    Queries.filter(entry.contents("o2"), target, false, needs);
                }
                case "d" -> {
                    needs.require(REMOVE, target);
                    Queries.filter(entry.contents("o"), target, false, needs);
                }
                case "c" -> {
                    BsonView inner = entry.require("o").document();
                    if (!isJudgedAlready(inner, target, named)) {
                        innerCommand(inner, target.db(), hasUuid || hasUuid(inner), several, needs);
                    }
                }
                case "ci", "cd" -> needs.require(kind.equals("ci") ? CONTAINER_INSERT : CONTAINER_DELETE, Resource.ANY);
                case "db" -> needs.requireEverything();
                default -> throw ErrorCode.FAILED_TO_PARSE.error("Unrecognized opType");
            }
        }
        if (byUuid != null && kind.equals("c")) {
            actsOnUuid(entry.require("o").document(), byUuid, needs);
        }
    }

    /** A nested batch names its own namespaces. Judging it for each place would double the work at each level. */
    private static boolean isJudgedAlready(BsonView inner, Resource target, Resource named) {
        return !target.equals(named)
                && (target.db().equals(named.db())
                        || Field.required(inner.first(), "o").is("applyOps"));
    }

    private static void innerCommand(BsonView inner, String db, boolean hasUuid, boolean several, Needs needs) {
        Field name = Field.required(inner.first(), "o");
        boolean renames = name.is("renameCollection");
        if (hasUuid) {
            needs.require(USE_UUID, Resource.CLUSTER);
        }
        if (hasUuid && name.is("create")) {
            needs.require(FORCE_UUID, Resource.CLUSTER);
        }
        // These change what later entries of the same batch refer to.
        if (several && (renames || name.is("create"))) {
            needs.requireEverything();
        }
        needs.ofWrapped(inner, renames ? Namespaces.ADMIN : db);
        Field dropTarget = renames ? inner.get("dropTarget") : null;
        Resource dropped =
                dropTarget != null && dropTarget.isUuid() ? needs.facts().collection(null, dropTarget.uuid()) : null;
        if (dropped != null) {
            needs.require(DROP_COLLECTION, dropped);
            // A server that is told to drop a collection of another database stops.
            if (!dropped.db()
                    .equals(Namespaces.full(inner.require("to").string()).db())) {
                needs.object("dropTarget names a collection outside the database of the rename's target");
            }
        }
    }

    /** The server may act on the collection that {@code ui} names, whatever the command says. So both must agree. */
    private static void actsOnUuid(BsonView inner, Resource byUuid, Needs needs) {
        Field name = Field.required(inner.first(), "o");
        String expected = name.is("renameCollection") ? byUuid.db() + "." + byUuid.collection() : byUuid.collection();
        boolean agrees = name.type() == Field.STRING
                ? name.string().equals(expected)
                : name.is("dropDatabase") || name.is("applyOps");
        if (!agrees) {
            needs.requireEverything();
        }
    }

    private static boolean hasUuid(BsonView document) {
        for (Field field : document) {
            if (field.isUuid()) {
                return true;
            }
        }
        return false;
    }
}
