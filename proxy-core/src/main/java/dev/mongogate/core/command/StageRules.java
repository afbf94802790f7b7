package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.CHANGE_STREAM;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INPROG;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.LIST_CLUSTER_CATALOG;
import static dev.mongogate.core.model.Action.LIST_COLLECTIONS;
import static dev.mongogate.core.model.Action.LIST_DATABASES;
import static dev.mongogate.core.model.Action.LIST_INDEXES;
import static dev.mongogate.core.model.Action.LIST_SESSIONS;
import static dev.mongogate.core.model.Action.QUERY_STATS_READ;
import static dev.mongogate.core.model.Action.QUERY_STATS_READ_TRANSFORMED;
import static dev.mongogate.core.model.Action.REMOVE;
import static dev.mongogate.core.model.Action.UPDATE;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The stages whose needs depend on their arguments. */
final class StageRules {
    private StageRules() {}

    static void group(Field spec, Pipeline pipeline) {
        if (!pipeline.needs().deployment().allBefore(Release.V8_0)) {
            merging(spec, pipeline);
        }
    }

    /** The server copies the fields of {@code output} into a {@code $group}. */
    static void bucket(Field spec, Pipeline pipeline) {
        Field output = spec.type() == Field.DOCUMENT ? spec.document().get("output") : null;
        if (output != null) {
            group(output, pipeline);
        }
    }

    static void idLookup(Field spec, Pipeline pipeline) {
        Field stages = spec.type() == Field.DOCUMENT ? spec.document().given("viewPipeline") : null;
        if (stages != null) {
            pipeline.pass(stages);
        }
    }

    static void streamingGroup(Field spec, Pipeline pipeline) {
        if (pipeline.needs().deployment().anyFrom(Release.V8_0)) {
            merging(spec, pipeline);
        }
    }

    /** A stage that reads the collection named under {@code key} through an optional pipeline. */
    static void join(Field spec, String key, Pipeline pipeline) {
        BsonView options = spec.document();
        String db = options.string("db", pipeline.source().db());
        Field named = options.given(key);
        Resource foreign = named == null ? Namespaces.collection(db, Pipeline.NO_COLLECTION) : namespace(named, db);
        pipeline.from(foreign).read(options.get("pipeline"));
    }

    static void unionWith(Field spec, Pipeline pipeline) {
        if (spec.type() == Field.STRING) {
            pipeline.from(namespace(spec, pipeline.source().db())).read(null);
        } else {
            join(spec, "coll", pipeline);
        }
    }

    static void graphLookup(Field spec, Pipeline pipeline) {
        BsonView options = spec.document();
        pipeline.from(namespace(options.require("from"), pipeline.source().db()))
                .read(null);
        if (options.has("$_internalFromPipeline")) {
            pipeline.needs().requireInternal();
        }
    }

    /** Before 4.2 it ran as a command, whose query could hold JavaScript. */
    static void geoNear(Field spec, Pipeline pipeline) {
        if (pipeline.needs().deployment().isKnown()
                && !pipeline.needs().deployment().allFrom(Release.V4_2)) {
            Queries.filter(spec.document().contents("query"), pipeline.source(), false, pipeline.needs());
        }
    }

    static void fusion(Field spec, Pipeline pipeline) {
        spec.document()
                .require("input")
                .document()
                .require("pipelines")
                .document()
                .forEach(pipeline::pass);
    }

    static void out(Field spec, Pipeline pipeline) {
        pipeline.write(namespace(spec, pipeline.source().db()), INSERT, REMOVE);
    }

    static void merge(Field spec, Pipeline pipeline) {
        String db = pipeline.source().db();
        if (spec.type() == Field.STRING) {
            pipeline.write(namespace(spec, db), INSERT, UPDATE);
            return;
        }
        BsonView options = spec.document();
        Resource target = namespace(options.require("into"), db);
        Field whenMatched = options.get("whenMatched");
        boolean byPipeline = whenMatched != null && whenMatched.type() == Field.ARRAY;
        if (whenMatched != null && byPipeline) {
            pipeline.pass(whenMatched);
        }
        if (byPipeline || !mode(whenMatched).equals("fail")) {
            pipeline.write(target, UPDATE);
        }
        boolean skipsUnmatched = List.of("fail", "discard").contains(mode(options.get("whenNotMatched")));
        if (!skipsUnmatched || (!byPipeline && mode(whenMatched).equals("fail"))) {
            pipeline.write(target, INSERT);
        }
    }

    static void changeStream(Field spec, Pipeline pipeline) {
        Resource source = pipeline.source();
        Resource whole = pipeline.isOnAdmin() ? Resource.ALL_DATABASES : Resource.database(source.db());
        pipeline.needs().require(pipeline.hasCollection() ? source : whole, CHANGE_STREAM, FIND);
    }

    static void currentOp(Field spec, Pipeline pipeline) {
        ContextRules.checkOwnOperations(pipeline.needs());
        boolean ofShards = pipeline.needs().deployment().kind() == Deployment.Kind.MONGOS
                && !spec.document().truthy("localOps");
        boolean everyone = spec.document().truthy("allUsers");
        pipeline.lists(spec, everyone ? Changes.Listing.Kind.ALL_OPERATIONS : Changes.Listing.Kind.OWN_OPERATIONS);
        if (everyone || ofShards) {
            pipeline.needs().require(INPROG, Resource.CLUSTER);
        } else {
            pipeline.ownOr(INPROG);
        }
    }

    static void listSessions(Field spec, Pipeline pipeline) {
        BsonView options = spec.document();
        Identity self = pipeline.needs().caller().single();
        boolean others = options.truthy("allUsers") || options.has("$_internalPredicate");
        Field users = options.given("users");
        if (users != null) {
            for (Field user : users.array()) {
                Name name = new Name(
                        user.document().require("user").string(),
                        user.document().require("db").string());
                others |= self == null || !self.user().name().equals(name);
            }
        }
        if (!options.truthy("allUsers") && (users == null || users.array().first() == null)) {
            pipeline.lists(spec, Changes.Listing.Kind.OWN_SESSIONS);
        }
        if (others) {
            pipeline.needs().require(LIST_SESSIONS, Resource.CLUSTER);
        } else {
            pipeline.needs().requireSingleUser();
            pipeline.ownOr(LIST_SESSIONS);
        }
    }

    static void listCatalog(Field spec, Pipeline pipeline) {
        Needs needs = pipeline.needs();
        if (pipeline.hasCollection()) {
            needs.require(pipeline.source(), LIST_COLLECTIONS, LIST_INDEXES);
        } else {
            needs.require(LIST_DATABASES, Resource.CLUSTER);
            needs.requireNoHiddenNames(null);
            for (Resource all :
                    List.of(Resource.ALL_DATABASES, Resource.of("", "system.js"), Resource.buckets("", ""))) {
                needs.require(all, LIST_COLLECTIONS, LIST_INDEXES);
            }
        }
        Caller caller = needs.caller();
        if (pipeline.hasCollection() ? caller.mayHaveSecretsIn(pipeline.source()) : caller.hasSecrets()) {
            needs.object("$listCatalog tells which indexed fields hold arrays, also in data that the user may not see");
        }
    }

    static void listClusterCatalog(Field spec, Pipeline pipeline) {
        pipeline.needs()
                .requireNoHiddenNames(
                        pipeline.isOnAdmin() ? null : pipeline.source().db());
        if (pipeline.isOnAdmin()) {
            pipeline.needs().require(LIST_CLUSTER_CATALOG, Resource.CLUSTER);
        } else {
            pipeline.needs()
                    .require(
                            LIST_COLLECTIONS,
                            Resource.database(pipeline.source().db()));
        }
    }

    static void queryStats(Field spec, Pipeline pipeline) {
        pipeline.needs().require(QUERY_STATS_READ_TRANSFORMED, Resource.CLUSTER);
        Field transform = spec.document().get("transformIdentifiers");
        if (transform == null || transform.type() != Field.DOCUMENT) {
            pipeline.needs().require(QUERY_STATS_READ, Resource.CLUSTER);
        }
    }

    private static void merging(Field spec, Pipeline pipeline) {
        if (spec.type() == Field.DOCUMENT && spec.document().has("$doingMerge")) {
            pipeline.needs().requireInternal();
        }
    }

    /** A collection of the given database by name, or any as {@code {db, coll}}. */
    private static Resource namespace(Field named, String db) {
        if (named.type() != Field.DOCUMENT) {
            return Namespaces.collection(db, named.string());
        }
        String otherDb = named.document().string("db", "");
        return Namespaces.collection(
                otherDb.isEmpty() ? db : otherDb,
                named.document().require("coll").string());
    }

    private static String mode(@Nullable Field field) {
        return field != null && field.type() == Field.STRING ? field.string() : "";
    }
}
