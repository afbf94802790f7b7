package dev.mongogate.it;

import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Seeded roles, and commands that mongod can parse and that are quick to run. */
final class CommandGenerator {
    private static final List<String> DATABASES = List.of("shop", "shop", "shop", "hr", "admin", "local", "config");
    private static final List<String> COLLECTIONS =
            List.of("a", "a", "b", "b", "c", "system.js", "system.profile", "system.other", "replset.x");
    private static final List<String> ACTIONS = List.of("""
            find find find find insert insert update update remove bypassDocumentValidation createCollection createIndex
            dropCollection dropIndex collMod collStats indexStats planCacheRead planCacheWrite planCacheIndexFilter changeStream
            convertToCapped renameCollectionSameDB listCollections listIndexes dbStats dbHash enableProfiler validate compact
            reIndex splitVector createUser createRole dropUser dropRole grantRole revokeRole viewUser viewRole changePassword
            changeCustomData setAuthenticationRestriction inprog listSessions listDatabases serverStatus appendOplogNote
            internal killop top hostInfo""".split("\\s+"));
    private static final List<String> ADMIN_ROLES = List.of("""
            readAnyDatabase readWriteAnyDatabase dbAdminAnyDatabase userAdminAnyDatabase clusterMonitor clusterManager
            hostManager clusterAdmin backup restore root""".split("\\s+"));
    private static final List<String> TRUTHS =
            List.of("true", "false", "1", "0", "null", "'x'", "0.5", "NumberLong(0)");

    /** Each {@code <word>} is replaced by something of that kind. */
    private static final List<String> COMMANDS = List.of("""
            {find: <coll>}
            {find: <coll>, term: NumberLong(1)}
            {count: <coll>}
            {distinct: <coll>, key: 'k'}
            {insert: <coll>, documents: [{}], bypassDocumentValidation: <flag>}
            {update: <coll>, updates: [{q: {}, u: {}, upsert: <bool>}, {q: {}, u: {}, upsert: <bool>}], bypassDocumentValidation: <flag>}
            {delete: <coll>, deletes: [{q: {}, limit: 1}], bypassDocumentValidation: <flag>}
            {findAndModify: <coll>, update: {k: 1}, upsert: <truth>, bypassDocumentValidation: <truth>}
            {findAndModify: <coll>, remove: <truth>}
            {aggregate: <coll>, pipeline: <pipeline>, cursor: {}, bypassDocumentValidation: <bool>}
            {aggregate: <coll>, pipeline: <pipeline>, cursor: {}}
            {aggregate: <coll>, pipeline: <pipeline>, cursor: {}}
            {aggregate: <coll>, pipeline: <pipeline>, cursor: {}}
            {aggregate: 1, pipeline: [<source>, <stage>], cursor: {}}
            {explain: {aggregate: <coll>, pipeline: <pipeline>, cursor: {}}}
            {explain: {update: <coll>, updates: [{q: {}, u: {}, upsert: <bool>}]}}
            {mapReduce: <coll>, map: 'm', reduce: 'r', out: <out>, bypassDocumentValidation: <truth>}
            {create: <coll>, capped: <truth>}
            {create: <coll>, viewOn: <coll>, pipeline: <pipeline>}
            {collMod: <coll>, viewOn: <coll>, pipeline: <pipeline>}
            {<simple>: <coll>}
            {<simple>: <coll>}
            {cloneCollectionAsCapped: <coll>, toCollection: <coll>, size: 1}
            {renameCollection: <ns>, to: <ns>, dropTarget: <truth>}
            {<whole>: 1}
            {<byNamespace>: <ns>}
            {filemd5: 1, root: <coll>}
            {profile: <level>}
            {profile: -1, slowms: 100}
            {listCollections: 1, nameOnly: <truth>, authorizedCollections: <truth>}
            {currentOp: 1, $ownOps: <truth>}
            {applyOps: [<entry>], alwaysUpsert: <bool>, bypassDocumentValidation: <truth>}
            {applyOps: [{op: 'c', ns: 'admin.$cmd', o: {applyOps: [<entry>], alwaysUpsert: <bool>, bypassDocumentValidation: <truth>}}], alwaysUpsert: <bool>, bypassDocumentValidation: <truth>}
            {applyOps: [<entry>, <entry>], preCondition: [{ns: <ns>, q: {}, res: {}}]}
            {createUser: '', pwd: 'x', mechanisms: ['SCRAM-SHA-1'], roles: [<role>]<restrictions>}
            {updateUser: 'none', <userChange><restrictions>}
            {<onRoles>: 'none', roles: [<role>, <role>]}
            {createRole: '', roles: [<role>], privileges: [<privilege>]<restrictions>}
            {updateRole: 'none', privileges: [<privilege>]<restrictions>}
            {<onPrivileges>: 'none', privileges: [<privilege>, <privilege>]}
            {usersInfo: [{user: 'none', db: <db>}]}
            {rolesInfo: [<role>]}
            {dropUser: 'none'}""".split("\n"));

    private static final List<String> STAGES = List.of(
            "{$match: {}}",
            "{$limit: 1}",
            "{$unionWith: <coll>}",
            "{$unionWith: {coll: <coll>, pipeline: <pipeline>}}",
            "{$lookup: {from: <coll>, as: 'j', pipeline: <pipeline>}}",
            "{$lookup: {from: <coll>, as: 'j', localField: 'k', foreignField: 'k'}}",
            "{$graphLookup: {from: <coll>, as: 'g', startWith: 1, connectFromField: 'k', connectToField: 'k'}}",
            "{$facet: {f: [<stage>], g: [<stage>]}}",
            "{$out: <coll>}",
            "{$out: {db: <db>, coll: <coll>}}",
            "{$merge: <coll>}",
            "{$merge: {into: {db: <db>, coll: <coll>}, <modes>}}",
            "{$collStats: {}}",
            "{$indexStats: {}}",
            "{$planCacheStats: {}}");

    private static final Map<String, List<String>> CHOICES = Map.ofEntries(
            Map.entry("truth", TRUTHS),
            Map.entry("flag", List.of("true", "false", "1", "0.0")),
            Map.entry("bool", List.of("true", "false")),
            Map.entry("level", List.of("-1", "0")),
            Map.entry("coll", COLLECTIONS.stream().map(name -> "'" + name + "'").toList()),
            Map.entry("db", DATABASES.stream().map(name -> "'" + name + "'").toList()),
            Map.entry(
                    "ns",
                    DATABASES.stream()
                            .flatMap(db -> COLLECTIONS.stream().map(name -> "'" + db + "." + name + "'"))
                            .toList()),
            Map.entry("action", ACTIONS.stream().map(name -> "'" + name + "'").toList()),
            Map.entry(
                    "adminRole",
                    ADMIN_ROLES.stream().map(name -> "'" + name + "'").toList()),
            Map.entry("dbRole", List.of("'read'", "'readWrite'", "'dbAdmin'", "'userAdmin'", "'dbOwner'")),
            Map.entry(
                    "role",
                    List.of(
                            "{role: <dbRole>, db: <db>}",
                            "{role: <dbRole>, db: <db>}",
                            "{role: <adminRole>, db: 'admin'}")),
            Map.entry(
                    "resource",
                    List.of(
                            "{db: <db>, collection: <coll>}",
                            "{db: <db>, collection: <coll>}",
                            "{db: <db>, collection: ''}",
                            "{db: <db>, collection: ''}",
                            "{db: '', collection: <coll>}",
                            "{db: '', collection: ''}",
                            "{cluster: true}",
                            "{anyResource: true}")),
            Map.entry(
                    "privilege",
                    List.of("{resource: <resource>, actions: [<action>, <action>, <action>, <action>, <action>]}")),
            Map.entry("stage", STAGES),
            Map.entry(
                    "pipeline", List.of("[]", "[<stage>]", "[<stage>]", "[<stage>, <stage>]", "[{$changeStream: {}}]")),
            Map.entry(
                    "source",
                    List.of(
                            "{$currentOp: {allUsers: <bool>}}",
                            "{$listLocalSessions: {allUsers: <bool>}}",
                            "{$changeStream: {}}",
                            "{$match: {}}")),
            Map.entry(
                    "modes",
                    List.of(
                            "whenMatched: 'fail'",
                            "whenMatched: 'keepExisting'",
                            "whenNotMatched: 'fail'",
                            "whenMatched: 'replace', whenNotMatched: 'discard'",
                            "whenMatched: [{$set: {k: 1}}], whenNotMatched: 'insert'",
                            "whenMatched: [{$set: {k: 1}}], whenNotMatched: 'fail'")),
            Map.entry(
                    "out",
                    List.of(
                            "<coll>",
                            "{inline: 1}",
                            "{merge: <coll>}",
                            "{reduce: <coll>, db: 'hr'}",
                            "{replace: <coll>, db: 'shop'}")),
            Map.entry(
                    "simple",
                    List.of(
                            "drop",
                            "collMod",
                            "collStats",
                            "createIndexes",
                            "dropIndexes",
                            "listIndexes",
                            "validate",
                            "compact",
                            "reIndex",
                            "convertToCapped",
                            "planCacheClear",
                            "planCacheListFilters",
                            "geoSearch")),
            Map.entry(
                    "whole",
                    List.of(
                            "dbStats",
                            "dbHash",
                            "dropDatabase",
                            "serverStatus",
                            "hostInfo",
                            "top",
                            "listDatabases",
                            "usersInfo",
                            "rolesInfo")),
            Map.entry("byNamespace", List.of("dataSize", "splitVector", "checkShardingIndex", "getShardVersion")),
            Map.entry(
                    "entry",
                    List.of(
                            "{op: 'i', ns: <ns>, o: {_id: 1}}",
                            "{op: 'u', ns: <ns>, o: {}, o2: {}, b: <bool>}",
                            "{op: 'd', ns: <ns>, o: {}}",
                            "{op: 'n', ns: '', o: {}}",
                            "{op: 'c', ns: 'shop.$cmd', o: {<simple>: <coll>}}",
                            "{op: 'c', ns: 'hr.$cmd', o: {create: <coll>}}",
                            "{op: 'c', ns: 'shop.$cmd', o: {renameCollection: <ns>, to: <ns>}}",
                            "{op: 'c', ns: 'admin.$cmd', o: {applyOps: [<entry>]}}")),
            Map.entry("restrictions", List.of("", "", ", authenticationRestrictions: []")),
            Map.entry(
                    "userChange",
                    List.of("pwd: 'x', mechanisms: ['SCRAM-SHA-1']", "customData: {}", "roles: [<role>]")),
            Map.entry(
                    "onRoles",
                    List.of("grantRolesToUser", "revokeRolesFromUser", "grantRolesToRole", "revokeRolesFromRole")),
            Map.entry("onPrivileges", List.of("grantPrivilegesToRole", "revokePrivilegesFromRole")));

    private static final Pattern HOLE = Pattern.compile("<(\\w+)>");

    private final Random random;

    CommandGenerator(long seed) {
        this.random = new Random(seed);
    }

    String database() {
        return pick(DATABASES);
    }

    String command() {
        return fill(pick(COMMANDS));
    }

    /** The fields of {@code updateRole} for one of a chain of roles. */
    String roleContent(String inherited) {
        String builtIn = random.nextInt(4) == 0 ? "<role>," : "";
        return fill("roles: [" + builtIn + inherited + "], privileges: [" + "<privilege>,".repeat(random.nextInt(6))
                        + "]")
                .replace(",]", "]");
    }

    private String fill(String template) {
        return HOLE.matcher(template)
                .replaceAll(hole -> Matcher.quoteReplacement(fill(pick(CHOICES.get(hole.group(1))))));
    }

    private String pick(List<String> items) {
        return items.get(random.nextInt(items.size()));
    }
}
