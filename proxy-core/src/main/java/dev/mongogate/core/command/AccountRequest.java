package dev.mongogate.core.command;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * A user or role command, decoded and checked for form. The gate runs these itself, from this same reading. A null
 * means that the argument was not given.
 */
public final class AccountRequest {
    private final AccountVerb verb;
    private final String command;
    private final String db;
    private final BsonDocument document;
    private final Deployment deployment;

    public AccountRequest(Command source, Deployment deployment) {
        this.deployment = deployment;
        this.command = source.name();
        this.db = source.db();
        this.document = source.body().toDocument();
        this.verb = requireNonNull(CommandTable.BUILT_IN.specFor(command).accountVerb(), command);
        Documents.refusePolicyKeys(document, "deny", "limits", "until");
        if (document.get("roles") instanceof BsonArray roles) {
            roles.stream()
                    .filter(BsonValue::isDocument)
                    .forEach(role -> Documents.refusePolicyKeys(
                            role.asDocument(), "until", "rows", "hide", "show", "mask", "stamp"));
        }
        for (String key : document.keySet()) {
            if (!key.equals(command) && !verb.takes(key) && !GenericArguments.isGeneric(key)) {
                throw code(ErrorCode.BAD_VALUE, ErrorCode.UNKNOWN_FIELD)
                        .error("\"" + CommandError.excerpt(key) + "\" is not a valid argument to " + command);
            }
        }
    }

    public AccountVerb verb() {
        return verb;
    }

    public String command() {
        return command;
    }

    public String db() {
        return db;
    }

    /** The servers whose manner of answering is followed. */
    public Deployment deployment() {
        return deployment;
    }

    /** Fails as the servers do when an argument is absent. */
    public <T> T required(@Nullable T argument, String key) {
        if (argument == null) {
            throw code(ErrorCode.BAD_VALUE, ErrorCode.MISSING_FIELD)
                    .error("\"" + command + "\" command requires a \"" + key + "\" array");
        }
        return argument;
    }

    public BsonDocument arguments() {
        return document;
    }

    /** The user or role that the command is about. */
    public Name target() {
        String name = Documents.string(document, command);
        if (name.indexOf(0) >= 0) {
            throw ErrorCode.BAD_VALUE.error("a name cannot contain NULL characters");
        }
        return new Name(name, db);
    }

    /** The users or roles that an info command lists, or null if it asks for all. */
    public @Nullable List<Name> listed(String key) {
        BsonValue value = requireNonNull(document.get(command));
        if ((value.isNumber() && value.asNumber().intValue() == 1) || isForAllDatabases()) {
            return null;
        }
        return value.isArray() ? Name.fromBsonArray(value.asArray(), key, db) : List.of(Name.fromBson(value, key, db));
    }

    public boolean isForAllDatabases() {
        return document.get("usersInfo") instanceof BsonDocument which
                && BsonBoolean.TRUE.equals(which.get("forAllDBs"));
    }

    public boolean flag(String key) {
        return Documents.flag(document, key, false);
    }

    public @Nullable String password() {
        if (!document.containsKey("pwd")) {
            return null;
        }
        String password = Documents.string(document, "pwd");
        if (password.isEmpty()) {
            throw code(ErrorCode.BAD_VALUE, ErrorCode.EMPTY_PASSWORD).error("User passwords must not be empty");
        }
        return password;
    }

    public @Nullable BsonDocument customData() {
        return Documents.optionalDocument(document, "customData");
    }

    public @Nullable List<Name> roles() {
        return document.containsKey("roles")
                ? Name.fromBsonArray(Documents.array(document, "roles"), "role", db)
                : null;
    }

    public @Nullable List<Privilege> privileges() {
        return document.containsKey("privileges")
                ? Documents.array(document, "privileges").stream()
                        .map(Privilege::fromBson)
                        .toList()
                : null;
    }

    /** For the grant and revoke commands, which need at least one. */
    public List<Name> someRoles() {
        requireSome("roles");
        return requireNonNull(roles());
    }

    public List<Privilege> somePrivileges() {
        requireSome("privileges");
        return requireNonNull(privileges());
    }

    public boolean hasRestrictions() {
        return document.containsKey("authenticationRestrictions");
    }

    public Restrictions restrictionsOr(Restrictions fallback) {
        return hasRestrictions()
                ? Restrictions.fromBson(Documents.array(document, "authenticationRestrictions"))
                : fallback;
    }

    public @Nullable List<Mechanism> mechanisms() {
        BsonValue value = document.get("mechanisms");
        if (value == null) {
            return null;
        }
        if (!(value instanceof BsonArray names) || names.isEmpty()) {
            throw code(ErrorCode.UNSUPPORTED_FORMAT, value.isArray() ? ErrorCode.BAD_VALUE : ErrorCode.TYPE_MISMATCH)
                    .error("mechanisms field must be an array that is not empty");
        }
        List<Mechanism> mechanisms = new ArrayList<>();
        for (BsonValue name : names) {
            Mechanism mechanism =
                    name.isString() ? Mechanism.named(name.asString().getValue()) : null;
            if (mechanism == null) {
                throw ErrorCode.BAD_VALUE.error("Unknown auth mechanism; known: SCRAM-SHA-1, SCRAM-SHA-256");
            }
            mechanisms.add(mechanism);
        }
        return mechanisms;
    }

    /** The collection named under this key, for {@code _mergeAuthzCollections}. */
    public @Nullable Resource collection(String key) {
        String name = Documents.string(document, key, "");
        return name.isEmpty() ? null : Namespaces.full(name);
    }

    /** 5.0 began to parse these commands from a schema, with other codes. */
    private ErrorCode code(ErrorCode before5, ErrorCode from5) {
        return deployment.allFrom(Release.V5_0) ? from5 : before5;
    }

    private void requireSome(String key) {
        required(document.get(key), key);
        if (Documents.array(document, key).isEmpty()) {
            throw ErrorCode.BAD_VALUE.error(command + " command requires a non-empty \"" + key + "\" array");
        }
    }
}
