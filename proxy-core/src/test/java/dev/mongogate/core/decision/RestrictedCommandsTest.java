package dev.mongogate.core.decision;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.AccessPolicy;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a restricted user is refused, and what its commands become. Real servers judge the results in the integration tests. */
class RestrictedCommandsTest {
    private static final String ROWS =
            "{tenant: {$eq: 'acme', $regex: {$regularExpression: {pattern: '^acme\\\\z', options: ''}}}}";
    private static final Accounts ACCOUNTS =
            Accounts.of(PolicyReader.parse(Path.of("p"), """
            roles:
              - role: tenant
                db: shop
                privileges:
                  - resource: {db: shop, collection: orders}
                    actions: [find, insert, update, remove]
                    rows: {tenant: {$user: customData.tenant}}
                    hide: [card, ship.street]
                  - {resource: {db: shop, collection: items}, actions: [find, insert, update, remove]}
              - role: ranged
                db: shop
                privileges:
                  - {resource: {db: shop, collectionPattern: "o*"}, actions: [find, insert], rows: {n: {$gte: 5, $lt: 10.5}, s: {$gt: m}}}
              - role: shared
                db: shop
                privileges: [{resource: {db: shop, collection: orders}, actions: [find], rows: {team: {$in: {$user: customData.teams}}}, hide: [note]}]
              - {role: writer, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [update]}]}
              - {role: nested, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [update], rows: {org.id: 7}}]}
              - {role: unlocked, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [remove], rows: {meta.locked: null}}]}
              - {role: own, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {_id: {$user: user}}}]}
              - {role: maker, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {org.id: 7}}]}
              - {role: blinkered, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find], hide: [card]}]}
              - {role: filed, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {org.id: {$exists: true}}}]}
              - {role: either, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {$or: [{a: {$exists: true}}, {b: 1}]}}]}
              - {role: within, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {org: {$ne: null}, org.id: {$gt: 5}}}]}
              - {role: placed, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, update], rows: {org.id: {$ne: null}}}]}
              - {role: blank, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert, update], rows: {$and: [{a: null}, {a: {$exists: true}}]}}]}
              - {role: current, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, update], rows: {meta.gone: null}, hide: [meta.gone]}]}
            users:
              - {user: blank, db: shop, roles: [blank]}
              - {user: current, db: shop, roles: [current]}
              - {user: placed, db: shop, roles: [placed]}
              - {user: filed, db: shop, roles: [filed]}
              - {user: either, db: shop, roles: [either]}
              - {user: within, db: shop, roles: [within]}
              - {user: own, db: shop, roles: [own]}
              - {user: maker, db: shop, roles: [maker]}
              - {user: monitor, db: shop, roles: [blinkered, {role: clusterMonitor, db: admin}]}
              - {user: unlocked, db: shop, roles: [unlocked]}
              - {user: nested, db: shop, roles: [nested]}
              - {user: ann, db: shop, roles: [tenant], customData: {tenant: acme}}
              - {user: admin, db: shop, roles: [tenant, dbAdmin, {role: clusterMonitor, db: admin}], customData: {tenant: acme}}
              - {user: sly, db: shop, roles: [tenant], customData: {tenant: {$ne: null}}}
              - {user: nameless, db: shop, roles: [tenant], customData: {tenant: null}}
              - {user: lifted, db: shop, roles: [tenant, read], customData: {tenant: acme}}
              - {user: both, db: shop, roles: [tenant, shared], customData: {tenant: acme, teams: [1, 2]}}
              - {user: writer, db: shop, roles: [tenant, writer], customData: {tenant: acme}}
              - {user: ranged, db: shop, roles: [ranged]}
            """, null), StoredAccounts.EMPTY);

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ann      | {count: 'orders', query: {tenant: 1}}         | {count: 'orders', query: {$and: [ROWS, {tenant: 1}]}}
            ann      | {count: 'orders', query: {a: 1}, collation: {locale: 'simple'}} | {count: 'orders', query: {tenant: 'acme', a: 1}, collation: {locale: 'simple'}}
            ann      | {find: 'orders'}                              | {find: 'orders', filter: ROWS, projection: {card: 0, 'ship.street': 0}}
            ann      | {distinct: 'orders', key: 'ship.0.street'}    | {distinct: 'orders', key: 'ship.0.__hidden__street', query: ROWS}
            ann      | {find: 'items'}                               | {find: 'items'}
            sly      | {count: 'orders'}                             | {count: 'orders', query: {_id: {$in: []}}}
            nameless | {count: 'orders'}                             | {count: 'orders', query: {_id: {$in: []}}}
            lifted   | {find: 'orders'}                              | {find: 'orders'}
            both     | {find: 'orders'}                              | {find: 'orders', filter: {$or: [ROWS, {team: {$in: [1, 2]}}]}, projection: {card: 0, note: 0, 'ship.street': 0}}
            ann      | {update: 'orders', updates: [{q: {}, u: [{$set: {tenant: {$literal: 'acme'}}}, {$set: {a: {$literal: '$card'}}}]}]} | {update: 'orders', updates: [{q: ROWS, u: [{$set: {tenant: {$literal: 'acme'}}}, {$set: {a: {$literal: '$card'}}}]}]}
            writer   | {update: 'orders', updates: [{q: {}, u: {$set: {tenant: 'x'}}}]} | {update: 'orders', updates: [{q: ROWS, u: {$set: {tenant: 'x'}}}]}
            nested   | {update: 'orders', updates: [{q: {}, u: [{$set: {'org.id': {$literal: 7}}}, {$set: {org: {id: 7, name: 'a'}}}]}]} | {update: 'orders', updates: [{q: {'org.id': {$eq: 7}}, u: [{$set: {'org.id': {$literal: 7}}}, {$set: {org: {id: 7, name: 'a'}}}]}]}
            ann      | {update: 'orders', updates: [{q: {a: {$in: []}}, u: {$set: {b: 1}}, upsert: NumberDecimal('1E-6000')}]} | {update: 'orders', updates: [{q: {tenant: {$eq: 'acme', $regex: /^acme\\z/}, a: {$in: []}}, u: {$set: {b: 1}, $setOnInsert: {tenant: 'acme'}}, upsert: true}]}
            ann      | {find: 'orders', projection: {a: {b: NumberDecimal('1E-6000')}}, limit: 2.0, singleBatch: 0} | {find: 'orders', filter: ROWS, projection: {'a.b': 1, __hidden__: 1}, limit: 2, singleBatch: false}
            unlocked | {delete: 'orders', deletes: [{q: {meta: 5}, limit: 0}]} | {delete: 'orders', deletes: [{q: {'meta.locked': {$eq: null}, meta: 5}, limit: 0}]}
            ann      | {update: 'orders', updates: [{q: {t: 1}, u: {$set: {'t.$': 2}}, upsert: true}]} | {update: 'orders', updates: [{q: {$and: [{$or: [ROWS, {_id: {$type: 'undefined'}}]}, {t: 1}]}, u: {$set: {'t.$': 2}, $setOnInsert: {tenant: 'acme'}}, upsert: true}]}
            ann      | {update: 'orders', updates: [{q: {tenant: {$in: ['acme']}}, u: {$set: {b: 1}}, upsert: true}]} | {update: 'orders', updates: [{q: {$and: [{tenant: /^acme\\z/}, {tenant: {$in: ['acme']}}]}, u: {$set: {b: 1}, $setOnInsert: {tenant: 'acme'}}, upsert: true}]}
            ann      | {count: 'orders', limit: 1.5}                 | {count: 'orders', limit: 1, query: ROWS}
            ranged   | {count: 'old'}                                | {count: 'old', collation: {locale: 'simple'}, query: {$and: [{n: {$gte: 5}}, {n: {$lt: 10.5}}], s: {$gt: 'm'}}}
            ranged   | {insert: 'old', documents: [{n: NumberDecimal('10.4'), s: 'n'}]} | {insert: 'old', documents: [{n: NumberDecimal('10.4'), s: 'n'}]}
            own      | {update: 'orders', updates: [{q: {_id: 'own'}, u: {n: 2}}]} | {update: 'orders', updates: [{q: {$and: [{_id: /^own\\z/}, {_id: 'own'}]}, u: {n: 2}}]}
            monitor  | {serverStatus: 1}                             | {serverStatus: 1}
            admin    | {create: 'orders'}                            | {create: 'orders'}
            """)
    void isSentAs(String user, String command, String expected) {
        assertThat(sent(user, BsonDocument.parse(command)))
                .isEqualTo(BsonDocument.parse(expected.replace("ROWS", ROWS)));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{$set: {'org.name': 'a'}}",
                "[{$set: {'org.name': 'a', 'org.id': 1}}]",
                "[{$set: {'organ.name': 'a'}}]"
            })
    void anUpdateThatLeavesNoNullIsAllowed(String update) {
        BsonDocument command = BsonDocument.parse("{findAndModify: 'orders', update: " + update + "}");
        assertThat(decide("placed", Command.of("shop", command))).isInstanceOf(Decision.Allowed.class);
    }

    /** A server takes no value from a filter that it finds always false. */
    @ParameterizedTest(name = "{0}: {1}, {2}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            filed  | {'org.id': {$in: [null]}} | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {'org.id': null}}
            filed  | {'org.id': [1]}           | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {'org.id': [1]}}
            filed  | {org: {id: {z: 1}}}       | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {'org.id': {z: 1}}}
            filed  | {'org.id': null}          | [{$unset: ['n']}] | [{$set: {org: {$ifNull: ['$$ROOT.org', {$literal: {id: null}}]}}}, {$unset: ['n']}]
            within | {org: {id: 7, z: 1}}      | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {org: {id: 7, z: 1}}}
            blank  | {n: {$in: []}}            | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {a: null}}
            either | {a: null}                 | {$set: {n: 1}}   | {$set: {n: 1}, $setOnInsert: {a: null}}
            either | {a: null, b: 1}           | [{$unset: ['n']}] | [{$set: {b: {$ifNull: ['$$ROOT.b', {$literal: 1}]}}}, {$unset: ['n']}]
            """)
    void anUpsertSuppliesEachFieldThatItsRowMustHave(String user, String filter, String update, String expected) {
        BsonDocument upsert = BsonDocument.parse(
                "{findAndModify: 'orders', query: %s, update: %s, upsert: true}".formatted(filter, update));
        assertThat(sent(user, upsert).get("update"))
                .isEqualTo(BsonDocument.parse("{u: " + expected + "}").get("u"));
    }

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ann    | {explain: {find: 'orders'}}                                                  | depend on other rows
            ann    | {update: 'orders', updates: [{q: {tenant: {$in: ['other']}}, u: {$set: {b: 1}}, upsert: true}]} | contradicts the row filter
            ann    | {update: 'orders', updates: [{q: {tenant: {$in: ['acme', 'other']}}, u: {$set: {b: 1}}, upsert: true}]} | would insert does not match
            ann    | {update: 'orders', updates: [{q: {tenant: {$in: [/acme/]}}, u: {$set: {b: 1}}, upsert: true}]} | would insert does not match
            ann    | {update: 'orders', updates: [{q: {tenant: 'other', $and: [{tenant: {$in: ['acme']}}]}, u: [{$set: {b: 1}}], upsert: true}]} | contradicts the row filter
            ann    | {find: 'orders', let: {CURRENT: {}}}                                         | "CURRENT" cannot be bound
            ann    | {count: 'orders', query: {$expr: {$let: {vars: {CURRENT: {}}, in: 1}}}}      | "CURRENT" cannot be bound
            ann    | {count: 'orders', query: {$expr: '$$IS_MR'}}                                 | $$IS_MR is not allowed
            ann    | {count: 'orders', query: {$expr: {$map: {input: [], in: 1, novel: 1}}}}      | the argument "novel" of $map
            ann    | {count: 'orders', query: {a: {$_internalExprEq: 1}}}                         | $_internalExprEq is not allowed
            ann    | {aggregate: 'orders', pipeline: [{$unwind: {path: '$a', novel: 1}}]}         | the option "novel"
            ann    | {delete: 'orders', deletes: [{q: {card: {$exists: false}}, limit: 0}]}       | by the hidden field "card"
            ann    | {findAndModify: 'orders', sort: {'ship.street': 1}, remove: true}            | by the hidden field "ship.street"
            admin  | {createIndexes: 'orders', indexes: [{key: {a: 1}, name: 'a', unique: NumberDecimal('1E-6000')}]} | only a plain index
            ann    | {find: 'orders', min: {card: 'a'}}                                           | the option "min"
            ann    | {delete: 'orders', deletes: [{q: {$jsonSchema: {}}, limit: 1}]}              | $jsonSchema could look
            ann    | {aggregate: 'orders', pipeline: [{$set: {k: {$meta: 'indexKey'}}}]}          | $meta would show
            ann    | {aggregate: 'orders', pipeline: [{$search: {}}]}                             | the stage $search
            ann    | {aggregate: 'orders', pipeline: [{$set: {a: {$newOperator: 1}}}]}            | $newOperator is not allowed
            ann    | {aggregate: 'items', pipeline: [{$merge: 'orders'}]}                         | cannot be held to them here
            ann    | {findAndModify: 'orders', query: {ship: {city: 'Oslo'}}, remove: true}       | compares the whole of "ship"
            ann    | {insert: 'orders', documents: [{tenant: 'acme', ship: [[{street: 1}]]}]}     | has a hidden field
            ann    | {update: 'orders', updates: [{q: {}, u: {tenant: 'acme', card: 1}}]}         | has a hidden field
            ann    | {update: 'orders', updates: [{q: {}, u: {$set: {'tenant.0': 'acme'}}}]}      | might not match
            ann    | {update: 'orders', updates: [{q: {}, u: [{$set: {tenant: {$literal: 'other'}}}]}]} | might not match
            ann    | {update: 'orders', updates: [{q: {}, u: [{$set: {tenant: ['acme', '$a']}}]}]} | might not match
            ann    | {update: 'orders', updates: [{q: {}, u: [{$set: {tenant: {$literal: 'acme'}}}, {$set: {tenant: 'x'}}]}]} | might not match
            ann    | {update: 'orders', updates: [{q: {}, u: [], upsertSupplied: true}]}          | the option "upsertSupplied"
            ann    | {update: 'orders', updates: [{q: {card: 1}, u: {$set: {}}, upsert: true}]}   | by the hidden field "card"
            writer | {update: 'orders', updates: [{q: {}, u: {$set: {card: 1}}}]}                 | writes "card"
            nested | {update: 'orders', updates: [{q: {}, u: [{$set: {org: {id: 8}}}]}]}          | might not match
            ranged | {insert: 'old', documents: [{n: '7', s: 'n'}]}                               | does not match
            ranged | {insert: 'old', documents: [{n: NaN, s: 'n'}]}                               | does not match
            ranged | {find: 'old', collation: {locale: 'en'}}                                     | a collation would change
            admin  | {collStats: 'orders'}                                                        | tenant@shop restricts shop.orders
            own    | {update: 'orders', updates: [{q: {}, u: {n: 2}, upsert: true}]}              | does not match
            maker  | {findAndModify: 'orders', query: {'org.a': 1, b: [1]}, update: [], upsert: true, fields: {'b.$': 1}} | a positional projection
            admin  | {serverStatus: 1}                                                            | restricts shop.orders
            admin  | {aggregate: 'orders', pipeline: [{$listCatalog: {}}]}                        | which indexed fields hold arrays
            admin  | {dbStats: 1}                                                                 | restricts shop.orders
            admin  | {drop: 'orders'}                                                             | restricts shop.orders
            admin  | {dropDatabase: 1}                                                            | restricts shop.orders
            admin  | {collMod: 'orders'}                                                          | restricts shop.orders
            admin  | {find: 'system.profile'}                                                     | restricts shop.orders
            admin  | {create: 'v', viewOn: 'orders'}                                              | the option "viewOn"
            admin  | {createIndexes: 'orders', indexes: [{key: {card: 1}, name: 'c'}]}            | only a plain index
            admin  | {createIndexes: 'orders', indexes: [{key: {a: 1}, name: 'a', v: 1}]}         | only a plain index
            placed | {findAndModify: 'orders', update: [{$set: {'org.name': 'a'}}]}               | might not match the row filter
            placed | {findAndModify: 'orders', update: [{$set: {org: {name: '$a'}}}]}             | might not match the row filter
            current | {findAndModify: 'orders', update: {meta: [1]}}                              | does not match the row filter
            maker  | {findAndModify: 'orders', query: {'org.id': {$in: [8]}}, update: {$set: {'org.id': 7}}, upsert: true} | contradicts the row filter
            admin  | {create: 'orders', idIndex: {key: {_id: 1}, name: '_id_', v: 1}}             | an index of an old version
            """)
    void isRefusedWithTheReason(String user, String command, String reason) {
        Decision decision = decide(user, Command.of("shop", BsonDocument.parse(command)));

        assertThat(((Decision.Refused) decision).error())
                .hasMessageContaining(reason)
                .extracting("code")
                .isEqualTo(ErrorCode.UNAUTHORIZED);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{insert: 'orders', documents: [{tenant: 'other', tenanX: 'acme'}]}",
                "{update: 'orders', updates: [{q: {}, u: {$set: {tenant: 'other', tenanX: 'acme'}}}]}"
            })
    void aFieldThatComesTwiceIsRefused(String command) {
        byte[] bytes = new String(BsonView.encode(BsonDocument.parse(command)), ISO_8859_1)
                .replace("tenanX", "tenant")
                .getBytes(ISO_8859_1);

        assertThat(((Decision.Refused) decide("ann", new Command(BsonView.of(bytes), "shop", List.of()))).error())
                .hasMessageContaining("comes twice");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{find: 'orders', filter: {$expr: {$toInt: '$a'}}, sort: {card: 1}, projection: {a: 1}}",
                "{find: 'orders', filter: {$nor: [{$expr: {$toInt: '$a'}}]}}",
                "{find: 'orders', projection: {ship: 1}, limit: 3}",
                "{aggregate: 'orders', pipeline: [{$match: {a: 1, ship: {a: 1}}}, {$sort: {a: 1}}, {$lookup: {from: 'orders', as: 'j', pipeline: []}}]}"
            })
    void whatWasRewrittenNeedsNoMoreChangeSoAnotherGateCanTakeItsCursorOver(String command) {
        BsonDocument once = sent("ann", BsonDocument.parse(command));

        assertThat(sent("ann", once)).isEqualTo(once).isNotEqualTo(BsonDocument.parse(command));
    }

    @ParameterizedTest
    @CsvSource({"4, 2, orders, true", "5, 0, orders, false", "5, 0, items, true", "6, 0, orders, true"})
    void aJoinIsRefusedWhereItsRewritingWouldCrashTheServer(int major, int minor, String from, boolean allowed) {
        BsonDocument join = BsonDocument.parse(
                "{aggregate: 'items', pipeline: [{$lookup: {from: '%s', as: 'j', pipeline: [{$facet: {a: [{$limit: 1}]}}]}}]}"
                        .formatted(from));

        Decision decision = Authorizer.decide(
                Command.of("shop", join),
                Caller.of(ACCOUNTS.identity(new Name("ann", "shop"))),
                CommandTable.BUILT_IN,
                new Facts.Offline(Deployment.of(new Release(major, minor))));

        assertThat(decision).isInstanceOf(allowed ? Decision.Allowed.class : Decision.Refused.class);
    }

    @Test
    void theLibraryAllowsARestrictedReadOnlyInItsRewrittenForm(@TempDir Path folder) throws IOException {
        AccessPolicy policy = AccessPolicy.load(Files.writeString(folder.resolve("p"), """
                roles: [{role: r, db: a, privileges: [{resource: {db: a, collection: b}, actions: [find], rows: {n: 1}}]}]
                users: [{user: u, db: a, roles: [r]}]
                """));
        BsonDocument count = BsonDocument.parse("{count: 'b'}");

        assertThat(policy.decide("u", "a", "a", count).allowed()).isFalse();
        assertThat(policy.restrict("u", "a", "a", count))
                .contains(BsonDocument.parse("{count: 'b', query: {n: {$eq: 1}}}"));
        assertThat(policy.restrict("u", "a", "a", BsonDocument.parse("{count: 'c'}")))
                .isEmpty();
    }

    private static BsonDocument sent(String user, BsonDocument given) {
        Command command = Command.of("shop", given);
        return ((Decision.Allowed) decide(user, command)).restriction().applyTo(command);
    }

    private static Decision decide(String user, Command command) {
        return Authorizer.decide(
                command,
                Caller.of(ACCOUNTS.identity(new Name(user, "shop"))),
                CommandTable.BUILT_IN,
                Facts.Offline.NONE);
    }

    @Test
    void aGuardNamesTheDocumentInAWayThatNoClientCanRebind() {
        String guarded = sent("ann", BsonDocument.parse("{count: 'orders', query: {$expr: {$toInt: '$a'}}}"))
                .toJson();

        assertThat(guarded).contains("$$ROOT.tenant").doesNotContain("\"$tenant");
    }
}
