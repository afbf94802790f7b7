package dev.mongogate.core.rows;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.util.Arrays;

/** Dotted paths as queries and updates read them. A number or a {@code $} may be a place in an array, and names no field. */
public final class Paths {
    /** How a client's path stands to a field that a policy names. */
    public enum Relation {
        APART,
        /** The field itself, or something in it. */
        INSIDE,
        /** Something that holds the field. */
        PARENT,
        /** A masked field, or something in it. Only {@link Hidden} says so. */
        MASKED
    }

    private Paths() {}

    public static String[] split(String path) {
        return path.indexOf('.') < 0 ? new String[] {path} : path.split("\\.", -1);
    }

    public static Relation relation(String path, String field) {
        return relation(split(path), split(field));
    }

    static Relation relation(String[] path, String[] field) {
        int end = end(path, field);
        return end >= 0 ? Relation.INSIDE : end == -1 ? Relation.PARENT : Relation.APART;
    }

    /** The index of the segment at which the path arrives at the field; -1 if it stops short, and -2 if it turns away. */
    static int end(String[] path, String[] field) {
        int matched = 0;
        for (int i = 0; i < path.length; i++) {
            if (path[i].equals(field[matched])) {
                if (++matched == field.length) {
                    return i;
                }
            } else if (i == 0 || !isPlace(path[i])) {
                return -2;
            }
        }
        return -1;
    }

    /**
     * Checks a path that a policy names.
     *
     * @throws CommandError if it is not one of plain field names
     */
    public static String checked(String path) {
        if (path.indexOf(0) >= 0 || hasPlace(path)) {
            throw ErrorCode.BAD_VALUE.error("\"" + CommandError.excerpt(path)
                    + "\" is not a path of field names; leave out places in arrays, and $");
        }
        return path;
    }

    public static boolean hasPlace(String path) {
        return Arrays.stream(split(path)).anyMatch(Paths::isPlace);
    }

    private static boolean isPlace(String segment) {
        return segment.startsWith("$") || segment.chars().allMatch(c -> c >= '0' && c <= '9');
    }
}
