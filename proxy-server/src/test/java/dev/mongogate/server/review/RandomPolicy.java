package dev.mongogate.server.review;

import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** A small policy whose names collide often, with random changes and with other spellings of itself. */
final class RandomPolicy {
    static final List<String> USERS = List.of("ann", "bob");
    static final List<String> DATABASES = List.of("shop", "shop2", "hr");
    static final List<String> COLLECTIONS = List.of("orders", "old_orders", "staff");
    static final Instant NOW = Instant.parse("2100-01-01T00:00:00Z");
    private static final int ROLES = 4;
    private static final List<String> ON_ROWS = List.of("find", "insert", "update", "remove");
    private static final List<String> OTHER_ACTIONS = List.of(
            "createCollection",
            "dropCollection",
            "createIndex",
            "collMod",
            "collStats",
            "listCollections",
            "listIndexes",
            "changeStream",
            "renameCollectionSameDB",
            "dropDatabase",
            "dbHash",
            "inprog",
            "listDatabases");

    private final Random random;
    private final BsonDocument policy = BsonDocument.parse("{roles: [], users: []}");

    RandomPolicy(long seed) {
        random = new Random(seed);
        IntStream.range(0, ROLES)
                .forEach(i -> policy.getArray("roles")
                        .add(BsonDocument.parse(
                                "{role: 'r" + i + "', db: 'admin', privileges: [], roles: [], deny: []}")));
        USERS.forEach(name -> policy.getArray("users")
                .add(BsonDocument.parse(
                        "{user: '" + name + "', db: 'admin', password: 'pw', roles: [], customData: {team: 1}}")));
        IntStream.range(0, 22).forEach(i -> change());
    }

    String text() {
        return policy.toJson();
    }

    void change() {
        int number = random.nextInt(ROLES);
        BsonDocument role = policy.getArray("roles").get(number).asDocument();
        BsonDocument user = any(policy.getArray("users")).asDocument();
        switch (random.nextInt(14)) {
            case 0, 1, 2 ->
                add(role, "privileges", "{resource: %s, actions: %s}".formatted(resource(true), actions(true)));
            case 3, 4 ->
                add(
                        role,
                        "privileges",
                        "{resource: %s, actions: %s, %s}".formatted(resource(false), actions(false), restriction()));
            case 5 -> add(role, "deny", "{resource: %s, actions: %s}".formatted(resource(false), actions(true)));
            case 6 ->
                add(
                        role,
                        "roles",
                        number == 0 || random.nextBoolean()
                                ? builtIn()
                                : "{role: 'r" + random.nextInt(number) + "', db: 'admin'}");
            case 7, 8 ->
                add(
                        user,
                        "roles",
                        "{role: 'r" + number + "', db: 'admin'"
                                + one("", "", ", until: '2100-02-01T00:00:00Z'", ", until: '2100-04-01T00:00:00Z'")
                                + "}");
            case 9 ->
                role.put(
                        "limits",
                        BsonDocument.parse(
                                one("{}", "{javascript: false}", "{unfilteredWrites: false}", "{maxTimeMS: 9}")));
            case 10 ->
                user.putAll(BsonDocument.parse(one(
                        "{locked: true}",
                        "{locked: false}",
                        "{locked: false}",
                        "{customData: {team: 2}}",
                        "{until: '2100-03-01T00:00:00Z'}",
                        "{until: '2101-01-01T00:00:00Z'}")));
            case 11 -> removeOne(user.getArray("roles"));
            default -> removeOne(role.getArray(one("privileges", "roles", "deny")));
        }
    }

    /** The same policy with its lists shuffled, its grants split or repeated, and its roles renamed and held through new ones. */
    String inOtherWords() {
        BsonDocument other = policy.clone();
        BsonArray roles = other.getArray("roles");
        for (BsonValue role : List.copyOf(roles)) {
            BsonArray grants = new BsonArray();
            for (BsonValue grant : role.asDocument().getArray("privileges")) {
                grant.asDocument()
                        .getArray("actions")
                        .forEach(action -> grants.add(
                                grant.asDocument().clone().append("actions", new BsonArray(List.of(action)))));
                grants.addAll(random.nextBoolean() ? List.of(grant) : List.of());
            }
            Collections.shuffle(grants, random);
            String name = role.asDocument().getString("role").getValue();
            roles.add(BsonDocument.parse("{role: 'part of " + name + "', db: 'admin'}")
                    .append("privileges", grants));
            role.asDocument().remove("privileges");
            add(role.asDocument(), "roles", "{role: 'part of " + name + "', db: 'admin'}");
        }
        Collections.shuffle(roles, random);
        Collections.shuffle(other.getArray("users"), random);
        return other.toJson()
                .replaceAll("\"r(\\d)\"", "\"renamed$1\"")
                .replace("{\"team\": 1}, \"hide", "{\"team\": {\"$in\": [1]}}, \"hide");
    }

    private String resource(boolean orWider) {
        if (orWider && random.nextInt(8) == 0) {
            return one("{cluster: true}", "{anyResource: true}");
        }
        String db = one(
                "db: '" + any(DATABASES) + "'",
                "db: 'shop'",
                "db: ''",
                "dbPattern: '" + one("shop*", "*2", "s*p") + "'");
        return "{" + db + ", "
                + one(
                        "collection: '" + any(COLLECTIONS) + "'",
                        "collection: ''",
                        "collectionPattern: '" + one("*orders", "o*", "*s*") + "'")
                + "}";
    }

    private String actions(boolean orOthers) {
        return Stream.generate(() -> any(orOthers && random.nextBoolean() ? OTHER_ACTIONS : ON_ROWS))
                .limit(1 + random.nextInt(4))
                .distinct()
                .collect(Collectors.joining("', '", "['", "']"));
    }

    private String restriction() {
        String rows = "rows: "
                + one(
                        "{team: 1}",
                        "{team: {$in: [1, 2]}}",
                        "{team: {$ne: 2}}",
                        "{team: {$user: 'customData.team'}}",
                        "{n: {$gt: 1}}",
                        "{n: {$gte: 1}, team: 2}",
                        "{$or: [{team: 2}, {n: {$lt: 2}}]}",
                        "{n: {$exists: false}}");
        String fields = one(
                "hide: ['ssn']",
                "hide: ['ssn', 'pay.net']",
                "hide: ['pay']",
                "show: ['team', 'n', 'pay.net']",
                "mask: {ssn: 'last4'}");
        return one(rows, rows, fields, rows + ", " + fields);
    }

    private String builtIn() {
        return "{role: '" + one("read", "readWrite", "dbAdmin") + "', db: '" + any(DATABASES) + "'}";
    }

    private static void add(BsonDocument holder, String list, String item) {
        holder.getArray(list).add(BsonDocument.parse(item));
    }

    private void removeOne(BsonArray list) {
        if (!list.isEmpty()) {
            list.remove(random.nextInt(list.size()));
        }
    }

    private String one(String... choices) {
        return any(List.of(choices));
    }

    private <T> T any(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
