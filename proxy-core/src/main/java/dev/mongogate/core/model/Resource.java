package dev.mongogate.core.model;

import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** What a privilege is granted on, or what a command touches. Unused parts are empty strings. */
public record Resource(Kind kind, String db, String collection) {
    public static final Resource ANY = new Resource(Kind.ANY_RESOURCE, "", "");
    public static final Resource CLUSTER = new Resource(Kind.CLUSTER, "", "");
    public static final Resource ALL_DATABASES = new Resource(Kind.ALL_DATABASES, "", "");
    public static final String BUCKETS_PREFIX = "system.buckets.";

    public enum Kind {
        ANY_RESOURCE,
        CLUSTER,
        /** Every database but {@code local} and {@code config}, with its normal collections. */
        ALL_DATABASES,
        /** One database with its normal collections. */
        DATABASE,
        /** The collection of this name in every database. */
        COLLECTION_NAME,
        COLLECTION,
        /** The storage of time series. Either part may be empty, and then matches all. */
        BUCKETS,
        /** The database is a pattern. An empty collection stands for the databases with their normal collections. */
        DATABASE_PATTERN,
        /** The collection is a pattern. An empty database stands for any. */
        COLLECTION_PATTERN,
        BOTH_PATTERNS
    }

    /** The resource that {@code {db, collection}} stands for in a privilege. */
    public static Resource of(String db, String collection) {
        if (db.isEmpty()) {
            return collection.isEmpty() ? ALL_DATABASES : new Resource(Kind.COLLECTION_NAME, "", collection);
        }
        return new Resource(collection.isEmpty() ? Kind.DATABASE : Kind.COLLECTION, db, collection);
    }

    public static Resource database(String db) {
        return new Resource(Kind.DATABASE, db, "");
    }

    public static Resource buckets(String db, String series) {
        return new Resource(Kind.BUCKETS, db, series);
    }

    public static Resource pattern(String db, boolean dbIsPattern, String collection, boolean collectionIsPattern) {
        Kind kind = !collectionIsPattern
                ? Kind.DATABASE_PATTERN
                : dbIsPattern ? Kind.BOTH_PATTERNS : Kind.COLLECTION_PATTERN;
        return dbIsPattern || collectionIsPattern ? new Resource(kind, db, collection) : of(db, collection);
    }

    /** Reads what {@link #toString} writes, but for patterns. */
    public static Resource parse(String text) {
        if (text.equals("cluster") || text.equals("anyResource")) {
            return text.equals("cluster") ? CLUSTER : ANY;
        }
        int dot = text.indexOf('.');
        String db = dot < 0 ? text : text.substring(0, dot);
        String collection = dot < 0 ? "*" : text.substring(dot + 1);
        db = db.equals("*") ? "" : db;
        if (collection.startsWith("buckets(") && collection.endsWith(")")) {
            String series = collection.substring("buckets(".length(), collection.length() - 1);
            return buckets(db, series.equals("*") ? "" : series);
        }
        return of(db, collection.equals("*") ? "" : collection);
    }

    public boolean isPattern() {
        return hasDatabasePattern() || hasCollectionPattern();
    }

    public boolean hasDatabasePattern() {
        return kind == Kind.DATABASE_PATTERN || kind == Kind.BOTH_PATTERNS;
    }

    public boolean hasCollectionPattern() {
        return kind == Kind.COLLECTION_PATTERN || kind == Kind.BOTH_PATTERNS;
    }

    /** Whether it is, or has something in, this database. */
    public boolean reachesDatabase(String name) {
        return switch (kind) {
            case CLUSTER -> false;
            case ANY_RESOURCE, COLLECTION_NAME -> true;
            case ALL_DATABASES -> !Namespaces.isReserved(name);
            case DATABASE, COLLECTION, BUCKETS -> db.isEmpty() || db.equals(name);
            case COLLECTION_PATTERN -> Namespaces.isOrdinary(name) && (db.isEmpty() || db.equals(name));
            case DATABASE_PATTERN, BOTH_PATTERNS -> Namespaces.isOrdinary(name) && Glob.matches(db, name);
        };
    }

    /** Whether a grant on this covers one database or one collection. */
    public boolean covers(Resource target) {
        if ((target.kind != Kind.DATABASE && target.kind != Kind.COLLECTION) || !reachesDatabase(target.db)) {
            return kind == Kind.ANY_RESOURCE || equals(target);
        }
        return switch (kind) {
            case ANY_RESOURCE, CLUSTER -> true;
            case BUCKETS ->
                target.isBuckets() && (collection.isEmpty() || target.collection.equals(BUCKETS_PREFIX + collection));
            case COLLECTION_NAME, COLLECTION -> collection.equals(target.collection);
            case ALL_DATABASES, DATABASE, DATABASE_PATTERN ->
                target.isNormalCollection() && (collection.isEmpty() || collection.equals(target.collection));
            case COLLECTION_PATTERN, BOTH_PATTERNS ->
                target.kind == Kind.COLLECTION
                        && target.isNormalCollection()
                        && Glob.matches(collection, target.collection);
        };
    }

    /** Whether it takes in all of each database that it reaches. */
    public boolean isWholeDatabase() {
        return collection.isEmpty() && kind != Kind.BUCKETS && kind != Kind.CLUSTER;
    }

    /** Whether a grant on the database reaches this collection. */
    public boolean isNormalCollection() {
        return !collection.startsWith("system.") && !(db.equals("local") && collection.startsWith("replset."));
    }

    /** Whether this is the collection that stores a time series. */
    public boolean isBuckets() {
        return collection.length() > BUCKETS_PREFIX.length() && collection.startsWith(BUCKETS_PREFIX);
    }

    /** The database whose roles may grant this; null if only admin's may. mongod counts time series storage as admin's. */
    public @Nullable String grantableIn() {
        return kind == Kind.BUCKETS ? null : onlyDatabase();
    }

    /** The one database that this lies in, if it is confined to one. */
    public @Nullable String onlyDatabase() {
        return db.isEmpty() || hasDatabasePattern() ? null : db;
    }

    public BsonDocument toBson() {
        return switch (kind) {
            case ANY_RESOURCE -> new BsonDocument("anyResource", BsonBoolean.TRUE);
            case CLUSTER -> new BsonDocument("cluster", BsonBoolean.TRUE);
            case BUCKETS ->
                (db.isEmpty() ? new BsonDocument() : new BsonDocument("db", new BsonString(db)))
                        .append("system_buckets", new BsonString(collection));
            case ALL_DATABASES,
                    DATABASE,
                    COLLECTION_NAME,
                    COLLECTION,
                    DATABASE_PATTERN,
                    COLLECTION_PATTERN,
                    BOTH_PATTERNS ->
                new BsonDocument(hasDatabasePattern() ? "dbPattern" : "db", new BsonString(db))
                        .append(
                                hasCollectionPattern() ? "collectionPattern" : "collection",
                                new BsonString(collection));
        };
    }

    /** For people: {@code shop.orders}, {@code shop.*}, {@code *.orders}, {@code cluster}. */
    @Override
    public String toString() {
        String dbPart = db.isEmpty() ? "*" : db;
        String collectionPart = collection.isEmpty() ? "*" : collection;
        return switch (kind) {
            case ANY_RESOURCE -> "anyResource";
            case CLUSTER -> "cluster";
            case BUCKETS -> dbPart + ".buckets(" + collectionPart + ")";
            case ALL_DATABASES,
                    DATABASE,
                    COLLECTION_NAME,
                    COLLECTION,
                    DATABASE_PATTERN,
                    COLLECTION_PATTERN,
                    BOTH_PATTERNS -> dbPart + "." + collectionPart;
        };
    }
}
