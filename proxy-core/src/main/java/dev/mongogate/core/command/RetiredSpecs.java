package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ANY_ACTION;
import static dev.mongogate.core.model.Action.AUTH_SCHEMA_UPGRADE;
import static dev.mongogate.core.model.Action.CLOSE_ALL_DATABASES;
import static dev.mongogate.core.model.Action.COMPACT;
import static dev.mongogate.core.model.Action.CPU_PROFILER;
import static dev.mongogate.core.model.Action.CREATE_INDEX;
import static dev.mongogate.core.model.Action.CURSOR_INFO;
import static dev.mongogate.core.model.Action.DIAG_LOGGING;
import static dev.mongogate.core.model.Action.EMPTYCAPPED;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INDEX_STATS;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.INTERNAL;
import static dev.mongogate.core.model.Action.PLAN_CACHE_READ;
import static dev.mongogate.core.model.Action.REPAIR_DATABASE;
import static dev.mongogate.core.model.Action.RESYNC;
import static dev.mongogate.core.model.Action.STORAGE_DETAILS;
import static dev.mongogate.core.model.Action.TOUCH;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;

/** Commands that servers before 4.4 had. */
final class RetiredSpecs {
    private RetiredSpecs() {}

    static void add(CommandSpecs specs) {
        specs.command("geoNear").read().needs(FIND, Target.COLLECTION).queries("query");
        specs.command("repairCursor").needs(FIND, Target.COLLECTION);
        specs.command("geoWalk").read().needs(FIND, Target.COLLECTION);
        specs.command("text").read().needs(FIND, Target.COLLECTION);
        specs.command("parallelCollectionScan").read().needs(FIND, Target.COLLECTION_OR_UUID);
        specs.command("group")
                .javascript()
                .read()
                .rule("`find` on the collection in `ns`; its JavaScript shares a scope", RetiredSpecs::group);
        specs.command("eval", "$eval").javascript().needs(ANY_ACTION, Resource.ANY);

        specs.collectionByName(EMPTYCAPPED, STORAGE_DETAILS, INDEX_STATS);
        specs.command("clean").needs(COMPACT, Target.COLLECTION);
        specs.command("planCacheListQueryShapes").needs(PLAN_CACHE_READ, Target.COLLECTION);
        specs.command("planCacheListPlans")
                .needs(PLAN_CACHE_READ, Target.COLLECTION)
                .queries("query");
        specs.command("repairDatabase").needs(REPAIR_DATABASE, Target.DATABASE);
        specs.command("touch").needs(TOUCH, Target.CLUSTER);
        specs.command("cursorInfo").needs(CURSOR_INFO, Target.CLUSTER);
        specs.adminByName(Target.CLUSTER, DIAG_LOGGING, CLOSE_ALL_DATABASES, AUTH_SCHEMA_UPGRADE, RESYNC);
        specs.admin(CPU_PROFILER, Target.CLUSTER, "_cpuProfilerStart", "_cpuProfilerStop");
        specs.admin(INTERNAL, Target.CLUSTER, "replSetElect", "replSetFresh");

        // MongoDB leaves the check of a remote source to that source. It may be the backend, which checks nothing.
        String copy = "`insert` and `createIndex` on the target; `find` on the source, even if it is remote";
        specs.admin("copydb")
                .secret()
                .rule(
                        copy,
                        (command, needs) -> copyDatabase(
                                command,
                                command.require("fromdb").string(),
                                command.require("todb").string(),
                                needs));
        specs.command("clone").rule(copy, (command, needs) -> copyDatabase(command, command.db(), command.db(), needs));
        specs.command("cloneCollection")
                .needs(INSERT, Target.NAMESPACE)
                .needs(CREATE_INDEX, Target.NAMESPACE)
                .needs(FIND, Target.NAMESPACE)
                .mayBypassValidation(Target.NAMESPACE)
                .also((command, needs) -> Queries.filter(
                        command.contents("query"), Target.NAMESPACE.resolve(command, needs), false, needs));
        specs.admin("copydbgetnonce").secret();
        specs.admin("copydbsaslstart").secret();
    }

    private static void group(Command command, Needs needs) {
        Resource source = Namespaces.collection(
                command.db(), command.first().document().require("ns").string());
        needs.require(FIND, source);
        Queries.requireSharedScope(source, needs);
    }

    private static void copyDatabase(Command command, String from, String to, Needs needs) {
        needs.require(Namespaces.database(to), INSERT, CREATE_INDEX);
        needs.requireBypassIfAsked(command, Namespaces.database(to));
        needs.require(FIND, Namespaces.database(from));
        List<String> systemCollections =
                new ArrayList<>(command.first().is("copydb") ? List.of("system.js") : List.of());
        if (from.equals(Namespaces.ADMIN)) {
            systemCollections.addAll(List.of("system.users", "system.roles", "system.version"));
        } else if (from.equals("local")) {
            systemCollections.add("system.replset");
        }
        for (String name : systemCollections) {
            needs.require(INSERT, Namespaces.collection(to, name));
            needs.require(FIND, Namespaces.collection(from, name));
        }
    }
}
