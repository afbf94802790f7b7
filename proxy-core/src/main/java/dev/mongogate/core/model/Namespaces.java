package dev.mongogate.core.model;

/** MongoDB's rules for the names of databases and collections. */
public final class Namespaces {
    public static final String ADMIN = "admin";
    public static final String EXTERNAL = "$external";
    private static final int MAX_DATABASE_LENGTH = 63;

    private Namespaces() {}

    public static boolean isValidDatabase(String db) {
        for (int i = 0; i < db.length(); i++) {
            char c = db.charAt(i);
            if (c == 0 || c == '/' || c == '\\' || c == '.' || c == ' ' || c == '"') {
                return false;
            }
        }
        return !db.isEmpty() && db.length() <= MAX_DATABASE_LENGTH;
    }

    /** The databases that a grant on all databases leaves out. */
    public static boolean isReserved(String db) {
        return db.equals("local") || db.equals("config");
    }

    /** Whether it is none of the server's own. Only those can match a pattern. */
    public static boolean isOrdinary(String db) {
        return !db.equals(ADMIN) && !isReserved(db) && !db.equals(EXTERNAL);
    }

    public static Resource database(String db) {
        if (!isValidDatabase(db)) {
            throw ErrorCode.INVALID_NAMESPACE.error("Invalid database name: '" + CommandError.excerpt(db) + "'");
        }
        return Resource.database(db);
    }

    /** The collection that a command names. An empty name is an error here, never a wildcard. */
    public static Resource collection(String db, String name) {
        if (!isValidDatabase(db) || name.isEmpty() || name.charAt(0) == '.' || name.indexOf(0) >= 0) {
            throw invalid(db + "." + name);
        }
        return new Resource(Resource.Kind.COLLECTION, db, name);
    }

    /** The collection named as {@code db.collection}. */
    public static Resource full(String namespace) {
        int dot = namespace.indexOf('.');
        if (dot < 0) {
            throw invalid(namespace);
        }
        return collection(namespace.substring(0, dot), namespace.substring(dot + 1));
    }

    private static CommandError invalid(String namespace) {
        return ErrorCode.INVALID_NAMESPACE.error(
                "Invalid namespace specified '" + CommandError.excerpt(namespace) + "'");
    }
}
