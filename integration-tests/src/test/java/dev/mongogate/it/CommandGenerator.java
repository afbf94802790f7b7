package dev.mongogate.it;

import dev.mongogate.core.model.Release;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Seeded roles, and commands that mongod can parse. A choice that begins with {@code 5.0:} is for that version or later. */
final class CommandGenerator {
    private static final List<String> DATABASES = List.of("shop", "shop", "shop", "hr", "admin", "local", "config");
    private static final List<String> COLLECTIONS = List.of(
            "a", "a", "b", "b", "c", "system.js", "system.profile", "system.other", "replset.x", "system.buckets.a");
    private static final List<String> ACTIONS = List.of("""
            find find find find insert insert update update remove bypassDocumentValidation createCollection createIndex
            dropCollection dropIndex collMod collStats indexStats planCacheRead planCacheWrite planCacheIndexFilter changeStream
            convertToCapped renameCollectionSameDB listCollections listIndexes dbStats dbHash enableProfiler validate compact
            reIndex splitVector createUser createRole dropUser dropRole grantRole revokeRole viewUser viewRole changePassword
            changeCustomData setAuthenticationRestriction inprog listSessions listDatabases serverStatus appendOplogNote
            internal killop top hostInfo useUUID
            5.0:applyOps 5.0:applyOps 5.0:applyOps 5.0:rotateCertificates 6.0:dbCheck 6.0:getClusterParameter
            6.0:setUserWriteBlockMode 6.0:compactStructuredEncryptionData 7.0:analyze 7.0:listSearchIndexes
            7.0:createSearchIndexes 7.0:dropSearchIndex 7.0:analyzeShardKey 7.0:listSampledQueries
            8.0:querySettings 8.0:queryStatsRead 8.0:queryStatsReadTransformed 8.0:listClusterCatalog
            8.2:performRawDataOperations""".split("\\s+"));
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
            {createIndexes: <coll>, indexes: [{key: {k: 1}, name: 'k'}]}
            {dropIndexes: <coll>, index: 'k'}
            {convertToCapped: <coll>, size: 1}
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
            {dropUser: 'none'}
            {applyOps: [{op: 'c', ns: 'shop.$cmd', o: {dropDatabase: 1}}]}
            5.0:{create: <coll>, timeseries: {timeField: 't'}}
            5.0:{validateDBMetadata: 1, apiParameters: {version: '1'}, db: <db>}
            5.0:{validateDBMetadata: 1, apiParameters: {version: '1'}}
            5.0:{rotateCertificates: 1}
            6.0:{aggregate: 1, pipeline: [{$documents: []}, <stage>], cursor: {}}
            6.0:{getClusterParameter: '*'}
            6.0:{setUserWriteBlockMode: 1, global: false}
            6.0:{compactStructuredEncryptionData: <coll>, compactionTokens: {}}
            6.0:{dbCheck: <coll>}
            7.0:{listSearchIndexes: <coll>}
            7.0:{createSearchIndexes: <coll>, indexes: [{definition: {}}]}
            7.0:{dropSearchIndex: <coll>, name: 'n'}
            7.0:{analyzeShardKey: <ns>, key: {k: 1}}
            8.0:{autoCompact: false}
            8.0:{removeQuerySettings: {find: <coll>, $db: 'shop'}}
            8.0:{bulkWrite: 1, ops: [<write>, <write>], nsInfo: [{ns: <plainNs>}, {ns: <plainNs>}], bypassDocumentValidation: <bool>}
            8.0:{bulkWrite: 1, ops: [<write>], nsInfo: [{ns: <plainNs>}, {ns: <plainNs>}]}
            8.2:{find: <coll>, rawData: <bool>}
            8.2:{aggregate: <coll>, pipeline: <pipeline>, cursor: {}, rawData: true}""".split("\n"));

    private static final List<String> STAGES = List.of(
            "{$match: {}}",
            "{$limit: 1}",
            "4.4:{$unionWith: <coll>}",
            "4.4:{$unionWith: {coll: <coll>, pipeline: <pipeline>}}",
            "{$lookup: {from: <coll>, as: 'j', pipeline: <pipeline>}}",
            "{$lookup: {from: <coll>, as: 'j', localField: 'k', foreignField: 'k'}}",
            "{$graphLookup: {from: <coll>, as: 'g', startWith: 1, connectFromField: 'k', connectToField: 'k'}}",
            "{$facet: {f: [<stage>], g: [<stage>]}}",
            "{$out: <coll>}",
            "4.4:{$out: {db: <db>, coll: <coll>}}",
            "{$merge: <coll>}",
            "{$merge: {into: {db: <db>, coll: <coll>}, <modes>}}",
            "{$collStats: {}}",
            "{$indexStats: {}}",
            "{$planCacheStats: {}}",
            "5.0:{$lookup: {from: <coll>, as: 'j', localField: 'k', foreignField: 'k', pipeline: <pipeline>}}",
            "5.0:{$setWindowFields: {output: {}}}",
            "6.0:{$lookup: {as: 'j', pipeline: [{$documents: []}, <stage>]}}",
            "6.0:{$unionWith: {pipeline: [{$documents: []}, <stage>]}}",
            "6.0:{$fill: {output: {k: {value: 0}}}}",
            "6.0:{$listCatalog: {}}",
            "7.0:{$listSearchIndexes: {}}");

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
            Map.entry(
                    "action",
                    ACTIONS.stream()
                            .map(name -> name.replaceFirst("[a-z]\\w+", "'$0'"))
                            .toList()),
            Map.entry("plainNs", List.of("'shop.a'", "'shop.b'", "'hr.a'", "'shop.system.js'", "'config.c'")),
            Map.entry(
                    "write",
                    List.of(
                            "{insert: 0, document: {}}",
                            "{insert: 1, document: {}}",
                            "{delete: 1, filter: {}}",
                            "{update: 0, filter: {}, updateMods: {}, upsert: <bool>}")),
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
                            "{cluster: true}",
                            "5.0:{db: <db>, system_buckets: 'a'}",
                            "5.0:{db: '', system_buckets: ''}",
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
                            "6.0:{$listCatalog: {}}",
                            "7.0:{$listSampledQueries: {}}",
                            "8.0:{$queryStats: {}}",
                            "8.0:{$querySettings: {}}",
                            "8.0:{$listClusterCatalog: {}}",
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
                            "listIndexes",
                            "validate",
                            "compact",
                            "reIndex",
                            "planCacheClear",
                            "planCacheListFilters",
                            "7.0:analyze")),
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

    private static final Pattern SINCE = Pattern.compile("(\\d\\.\\d):");
    private static final Pattern ON_ADMIN = Pattern.compile(
            "\\{(renameCollection|bulkWrite|getClusterParameter|autoCompact|analyzeShardKey|rotateCertificates|removeQuerySettings):");

    private final Random random;
    private final Release release;

    CommandGenerator(long seed, Release release) {
        this.random = new Random(seed);
        this.release = release;
    }

    String databaseFor(String command) {
        return ON_ADMIN.matcher(command).lookingAt() ? "admin" : pick(DATABASES);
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
        String item = items.get(random.nextInt(items.size()));
        Matcher since = SINCE.matcher(item);
        if (!since.lookingAt()) {
            return item;
        }
        return release.isFrom(Release.parse(since.group(1))) ? item.substring(since.end()) : pick(items);
    }
}
