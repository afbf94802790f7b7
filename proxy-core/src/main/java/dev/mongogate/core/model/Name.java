package dev.mongogate.core.model;

import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/** The name of a user or a role, with the database that defines it. */
public record Name(String name, String db) implements Comparable<Name> {
    private static final Comparator<Name> ORDER =
            Comparator.comparing(Name::name).thenComparing(Name::db);

    /** Reads {@code "name"} or {@code {key: name, db}}, where the key is "user" or "role". */
    public static Name fromBson(BsonValue value, String key, String defaultDb) {
        if (value.isString()) {
            return new Name(value.asString().getValue(), defaultDb);
        }
        if (!value.isDocument()) {
            throw ErrorCode.BAD_VALUE.error("User and role names must be either strings or objects");
        }
        return new Name(Documents.string(value.asDocument(), key), Documents.string(value.asDocument(), "db"));
    }

    public static List<Name> fromBsonArray(BsonArray values, String key, String defaultDb) {
        return values.stream().map(value -> fromBson(value, key, defaultDb)).toList();
    }

    public static BsonArray toBsonArray(Collection<Name> names, String key) {
        return Documents.array(names, name -> name.toBson(key));
    }

    public BsonDocument toBson(String key) {
        return new BsonDocument(key, new BsonString(name)).append("db", new BsonString(db));
    }

    /** The {@code _id} in {@code system.users} and {@code system.roles}. */
    public String documentId() {
        return db + "." + name;
    }

    @Override
    public int compareTo(Name other) {
        return ORDER.compare(this, other);
    }

    @Override
    public String toString() {
        return name + "@" + db;
    }
}
