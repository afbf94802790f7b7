package dev.mongogate.core.accounts;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** A store's accounts as the documents of {@code admin.system.users} or {@code admin.system.roles}, and back. */
public enum AccountDocuments {
    USERS("system.users", "user", "userId credentials customData mechanisms"),
    ROLES("system.roles", "role", "privileges");

    private static final ActionSet WRITES = ActionSet.of(
            Action.INSERT,
            Action.UPDATE,
            Action.REMOVE,
            Action.DROP_COLLECTION,
            Action.COLL_MOD,
            Action.CONVERT_TO_CAPPED);

    public static final Set<String> COLLECTIONS = Set.of(USERS.collection, ROLES.collection);

    private final String collection;
    private final String key;
    private final String ownFields;

    AccountDocuments(String collection, String key, String ownFields) {
        this.collection = collection;
        this.key = key;
        this.ownFields = ownFields;
    }

    public static @Nullable AccountDocuments in(Resource resource) {
        if (!resource.db().equals(Namespaces.ADMIN) || !COLLECTIONS.contains(resource.collection())) {
            return null;
        }
        return resource.collection().equals(USERS.collection) ? USERS : ROLES;
    }

    /** Whether a command that needs this changes accounts directly. */
    public static boolean isWrittenBy(Need need) {
        return WRITES.contains(need.action()) && in(need.resource()) != null;
    }

    public String collection() {
        return collection;
    }

    /** The field that holds an account's name. */
    public String key() {
        return key;
    }

    public boolean isEmptyIn(StoredAccounts stored) {
        return (this == USERS ? stored.users() : stored.roles()).isEmpty();
    }

    public List<BsonDocument> of(StoredAccounts stored) {
        Stream<BsonDocument> documents = this == USERS
                ? stored.users().values().stream().map(User::toBson)
                : stored.roles().values().stream().map(Role::toBson);
        return documents
                .sorted(Comparator.comparing(document -> document.getString("_id")))
                .toList();
    }

    /**
     * What turns the documents before a write into those after it.
     *
     * @throws CommandError if the store could not give a document back as it was written
     */
    public Change difference(List<BsonDocument> before, List<BsonDocument> after) {
        Map<Name, BsonDocument> gone = new HashMap<>();
        before.forEach(document -> gone.put(Name.fromBson(document, key, ""), document));
        Set<Name> seen = new HashSet<>();
        List<BsonDocument> changed = new ArrayList<>();
        for (BsonDocument document : after) {
            Name name = Name.fromBson(document, key, "");
            if (!seen.add(name)) {
                throw ErrorCode.DUPLICATE_KEY.error(
                        "E11000 duplicate key error collection: admin." + collection + " index: " + key + "_1_db_1");
            }
            if (!document.equals(gone.remove(name))) {
                changed.add(storable(document, name));
            }
        }
        List<Name> dropped = List.copyOf(gone.keySet());
        return this == USERS
                ? new Change(changed.stream().map(User::fromBson).toList(), List.of(), dropped, List.of())
                : new Change(List.of(), changed.stream().map(Role::fromBson).toList(), List.of(), dropped);
    }

    private BsonDocument storable(BsonDocument document, Name name) {
        List<String> known = List.of(("_id db roles authenticationRestrictions " + key + " " + ownFields).split(" "));
        for (String field : document.keySet()) {
            if (!known.contains(field)) {
                throw ErrorCode.BAD_VALUE.error("mongogate's account store has no place for the field \""
                        + CommandError.excerpt(field) + "\" of a " + key);
            }
        }
        if (name.name().isEmpty() || !Namespaces.isValidDatabase(name.db())) {
            throw ErrorCode.BAD_VALUE.error("a " + key + " needs a name and a valid database");
        }
        return document;
    }
}
