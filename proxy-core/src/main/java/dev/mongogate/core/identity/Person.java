package dev.mongogate.core.identity;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Someone whom an identity provider vouches for.
 *
 * @param groups each as the name of the role that it gives in admin; null if the roles are those of the account of this name
 * @param account what limits and failed logins are counted by, since a directory knows one person under many spellings
 */
public record Person(String name, @Nullable List<String> groups, BsonDocument claims, String account) {
    public Person {
        groups = groups == null ? null : groups.stream().distinct().sorted().toList();
    }

    public static Person inGroups(String name, List<String> groups) {
        return new Person(name, groups, new BsonDocument(), name);
    }

    public Name user() {
        return new Name(name, Namespaces.EXTERNAL);
    }

    /** Each step of the path may itself have dots, as {@code kubernetes.io} does. The whole name wins, then the shortest step. */
    public static @Nullable BsonValue claim(BsonDocument claims, String name) {
        BsonValue found = claims.get(name);
        for (int dot = name.indexOf('.'); found == null && dot >= 0; dot = name.indexOf('.', dot + 1)) {
            if (claims.get(name.substring(0, dot)) instanceof BsonDocument inner) {
                found = claim(inner, name.substring(dot + 1));
            }
        }
        return found;
    }
}
