package dev.mongogate.core.decision;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import java.nio.file.Path;
import java.time.Instant;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Patterns, denials, ends and the limits that bear on a verdict. */
class DenyAndRowRulesTest {
    private static final Accounts ACCOUNTS =
            Accounts.of(PolicyReader.parse(Path.of("p"), """
            roles:
              - {role: noPay, db: admin, deny: [{resource: {db: hr, collection: pay}, actions: [find]}]}
              - {role: heir, db: admin, roles: [noPay, root]}
              - {role: keeper, db: admin, deny: [{resource: {dbPattern: "t_*", collectionPattern: "log*"}, actions: [remove]}]}
              - {role: unseen, db: admin, deny: [{resource: {db: hr, collection: ""}, actions: [anyAction]}]}
              - {role: daily, db: admin, privileges: [{resource: {dbPattern: "t_*", collectionPattern: "daily_*"}, actions: [find]}]}
              - {role: anywhere, db: admin, privileges: [{resource: {dbPattern: "*", collectionPattern: "*"}, actions: [find]}]}
              - {role: careful, db: admin, limits: {javascript: false, maxTimeMS: 900}}
              - {role: hasty, db: admin, limits: {unfilteredWrites: false, maxTimeMS: 50}}
              - {role: sealed, db: admin, deny: [{resource: {db: hr, collection: pay}, actions: [update]}]}
            users:
              - {user: sealed, db: admin, roles: [sealed, root]}
              - {user: nameless, db: admin, roles: [unseen, root]}
              - {user: root, db: admin, roles: [heir]}
              - {user: system, db: admin, roles: [noPay, __system]}
              - {user: keeper, db: admin, roles: [keeper, root]}
              - {user: unseen, db: admin, roles: [unseen, readAnyDatabase]}
              - {user: daily, db: admin, roles: [daily]}
              - {user: anywhere, db: admin, roles: [anywhere]}
              - {user: limited, db: admin, roles: [careful, hasty, root]}
              - {user: temp, db: admin, roles: [{role: read, db: hr, until: 2020-01-31T18:00:00Z}, {role: read, db: shop, until: "2999-01-01T00:00+01:00"}]}
              - {user: gone, db: admin, roles: [root], until: 2020-01-31T18:00:00Z}
            """, null), StoredAccounts.EMPTY);

    @ParameterizedTest(name = "{0} on {1}: {2}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            root     | hr     | {find: 'pay'}                                                            | the role noPay@admin denies find on hr.pay
            root     | hr     | {find: 'payments'}                                                       |
            root     | hr     | {insert: 'pay', documents: [{}]}                                         |
            root     | hr     | {listCollections: 1}                                                     |
            root     | hr     | {aggregate: 'a', pipeline: [{$facet: {f: [{$unionWith: 'pay'}]}}]}       | denies find on hr.pay
            root     | hr     | {create: 'v', viewOn: 'a', pipeline: [{$lookup: {from: 'pay', as: 'p'}}]} | denies find on hr.pay
            root     | admin  | {renameCollection: 'hr.pay', to: 'hr.free'}                              | a rename would get around
            root     | hr     | {aggregate: 1, pipeline: [{$changeStream: {}}]}                          | would get around
            root     | admin  | {aggregate: 1, pipeline: [{$changeStream: {allChangesForCluster: true}}]} | would get around
            root     | shop   | {aggregate: 1, pipeline: [{$changeStream: {}}]}                          |
            root     | local  | {find: 'oplog.rs'}                                                       | find on local.oplog.rs would get around
            system   | config | {find: 'system.preimages'}                                               | would get around
            root     | hr     | {find: 'system.profile'}                                                 | would get around
            root     | shop   | {find: 'system.profile'}                                                 |
            root     | admin  | {currentOp: 1}                                                           | inprog on cluster would get around
            root     | hr     | {find: 'system.buckets.pay'}                                             | would get around
            root     | hr     | {dbHash: 1}                                                              | would get around
            root     | hr     | {splitVector: 'hr.pay'}                                                  | would get around
            system   | hr     | {insert: 'system.views', documents: [{}]}                                | would get around
            system   | hr     | {eval: 'db.pay.findOne()'}                                               | would get around
            root     | hr     | {update: 'pay', updates: [{q: {_id: 1}, u: {$set: {a: 1}}}]}             |
            root     | hr     | {update: 'pay', updates: [{q: {a: {$gt: 5}}, u: {$set: {b: 1}}}]}        | only by _id
            root     | hr     | {update: 'pay', updates: [{q: {}, u: [{$set: {b: {$toInt: '$a'}}}]}]}    | only by _id
            root     | hr     | {createIndexes: 'pay', indexes: [{key: {a: 1}, name: 'a', unique: true}]} | only a plain index
            keeper   | t_1    | {delete: 'log_a', deletes: [{q: {}, limit: 1}]}                          | denies remove on t_*.log*
            root     | hr     | {collMod: 'pay', index: {name: 'a', unique: true}}                       | this command reads documents
            root     | hr     | {collMod: 'pay', validator: {a: 1}}                                      | this command reads documents
            root     | hr     | {collMod: 'pay', index: {name: 'a', hidden: true}}                       |
            root     | admin  | {getShardVersion: 'hr.pay'}                                              | denies find on hr.pay
            sealed   | admin  | {applyOps: [{op: 'i', ns: 'hr.pay', o: {_id: 1}}]}                       | this command overwrites documents
            sealed   | admin  | {applyOps: [{op: 'i', ns: 'hr.other', o: {_id: 1}}]}                     |
            nameless | admin  | {aggregate: 1, pipeline: [{$listCatalog: {}}]}                           | would list its name
            nameless | admin  | {top: 1}                                                                 | would list its name
            nameless | hr     | {find: 'system.views'}                                                   | denies
            root     | admin  | {top: 1}                                                                 |
            keeper   | t_1    | {drop: 'log_a'}                                                          | would get around
            keeper   | t_1    | {dropDatabase: 1}                                                        | would get around
            keeper   | t_1    | {createIndexes: 'log', indexes: [{key: {a: 1}, name: 'a', expireAfterSeconds: 0}]} | only a plain index
            keeper   | t_1    | {collMod: 'log', index: {name: 'a', expireAfterSeconds: 0}}              | would get around
            keeper   | t_1    | {find: 'log_a'}                                                          |
            keeper   | other  | {dropDatabase: 1}                                                        |
            unseen   | hr     | {find: 'system.js'}                                                      | denies anyAction on hr.*
            daily    | t_a    | {find: 'daily_1'}                                                        |
            daily    | t_a    | {find: 'xdaily_1'}                                                       | missing find
            daily    | t_a    | {aggregate: 1, pipeline: [{$changeStream: {}}]}                          | missing
            anywhere | shop   | {find: 'a'}                                                              |
            anywhere | shop   | {find: 'system.js'}                                                      | missing find
            anywhere | admin  | {find: 'a'}                                                              | missing find
            anywhere | config | {find: 'a'}                                                              | missing find
            temp     | hr     | {find: 'a'}                                                              | the role read@hr ended at 2020-01-31T18:00:00Z
            temp     | shop   | {find: 'a'}                                                              |
            limited  | a      | {find: 'a', filter: {$or: [{$where: 'true'}]}}                           | careful@admin has the limit javascript: false
            limited  | a      | {aggregate: 'a', pipeline: [{$set: {a: {$function: {}}}}]}               | javascript: false
            limited  | a      | {explain: {mapReduce: 'a', out: {inline: 1}}}                            | javascript: false
            limited  | a      | {insert: 'a', documents: [{a: {$where: 1}}]}                             |
            limited  | a      | {delete: 'a', deletes: [{q: {a: 1}, limit: 0}, {q: {}, limit: 0}]}       | hasty@admin has the limit unfilteredWrites: false
            limited  | a      | {delete: 'a', deletes: [{q: {}, limit: 1}]}                              |
            limited  | a      | {update: 'a', updates: [{q: {$and: [{}]}, u: {$set: {}}, multi: true}]}  | unfilteredWrites
            limited  | a      | {update: 'a', updates: [{q: {}, u: {$set: {}}}]}                         |
            limited  | admin  | {bulkWrite: 1, nsInfo: [{ns: 'a.a'}], ops: [{delete: 0, filter: {}, multi: true}]} | unfilteredWrites
            """)
    void aRefusalNamesItsRule(String user, String db, String command, String reason) {
        Decision decision = decide(user, db, command);

        if (reason == null) {
            assertThat(decision).isInstanceOf(Decision.Allowed.class);
        } else {
            assertThat(((Decision.Refused) decision).error())
                    .hasMessageContaining(reason)
                    .extracting("code")
                    .isEqualTo(ErrorCode.UNAUTHORIZED);
        }
    }

    @ParameterizedTest(name = "{0} is sent with {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {find: 'a'}                                        | 50
            {find: 'a', maxTimeMS: 0}                          | 50
            {find: 'a', maxTimeMS: 51}                         | 50
            {find: 'a', maxTimeMS: 7}                          | 7
            {aggregate: 'a', pipeline: [{$changeStream: {}}]}  |
            {hello: 1}                                         |
            """)
    void theStrictestTimeLimitIsAddedOrLoweredTo(String text, Integer expected) {
        BsonDocument sent = JudgedCommand.of(
                        Command.of("a", BsonDocument.parse(text)),
                        decide("limited", "a", text),
                        caller("limited"),
                        Deployment.UNKNOWN,
                        Enforcement.ON)
                .asSent();

        assertThat(sent.get("maxTimeMS")).isEqualTo(expected == null ? null : new BsonInt32(expected));
    }

    @Test
    void aUserThatHasEndedHasNoIdentityAndAnotherKnowsWhenItChanges() {
        assertThat(ACCOUNTS.identity(new Name("gone", "admin"))).isNull();
        assertThat(ACCOUNTS.identity(new Name("temp", "admin")).validUntil())
                .isEqualTo(Instant.parse("2998-12-31T23:00:00Z").toEpochMilli());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{createRole: 'r', roles: [], privileges: [{resource: {db: 'a', collection: 'b'}, actions: ['find'], rows: {a: 1}}]}",
                "{grantPrivilegesToRole: 'r', privileges: [{resource: {db: 'a', collection: '', collectionPattern: 'b*'}, actions: ['find']}]}",
                "{updateRole: 'r', deny: []}",
                "{createRole: 'r', roles: [], privileges: [], limits: {}}",
                "{grantRolesToUser: 'u', roles: [{role: 'read', db: 'a', until: 1}]}"
            })
    void theAccountCommandsRefuseWhatAStoreCannotKeep(String command) {
        assertThat(((Decision.Refused) decide("keeper", "a", command)).error())
                .hasMessageContaining("only in mongogate's policy file");
    }

    private static Decision decide(String user, String db, String command) {
        return Authorizer.decide(
                Command.of(db, BsonDocument.parse(command)), caller(user), CommandTable.BUILT_IN, Facts.Offline.NONE);
    }

    private static Caller caller(String user) {
        return Caller.of(ACCOUNTS.identity(new Name(user, "admin")));
    }
}
