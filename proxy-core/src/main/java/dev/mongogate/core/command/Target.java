package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.USE_UUID;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import java.util.UUID;

/** Where a command names the resource that it works on. */
public enum Target {
    CLUSTER("the cluster"),
    ALL_DATABASES("all databases"),
    DATABASE("the database"),
    COLLECTION("the collection"),
    COLLECTION_OR_UUID("the collection (a UUID also needs `useUUID` on the cluster)"),
    /** The command's value is {@code "db.collection"}. */
    NAMESPACE("the named `db.collection`"),
    /** The command's value is a database. */
    NAMED_DATABASE("the named database");

    private final String description;

    Target(String description) {
        this.description = description;
    }

    Resource resolve(Command command, Needs needs) {
        return switch (this) {
            case CLUSTER -> Resource.CLUSTER;
            case ALL_DATABASES -> Resource.ALL_DATABASES;
            case DATABASE -> Resource.database(command.db());
            case COLLECTION -> collection(command);
            case COLLECTION_OR_UUID -> command.first().isUuid() ? byUuid(command, needs) : collection(command);
            case NAMESPACE -> Namespaces.full(name(command));
            case NAMED_DATABASE -> Namespaces.database(name(command));
        };
    }

    String description() {
        return description;
    }

    static Resource collection(Command command) {
        return Namespaces.collection(command.db(), name(command));
    }

    private static String name(Command command) {
        if (command.first().type() != Field.STRING) {
            throw ErrorCode.INVALID_NAMESPACE.error("the value of " + command.name() + " must be a name");
        }
        return command.first().string();
    }

    private static Resource byUuid(Command command, Needs needs) {
        if (needs.deployment().kind() == Deployment.Kind.MONGOS) {
            throw ErrorCode.INVALID_NAMESPACE.error("a mongos takes a collection's name, and not its UUID");
        }
        needs.require(USE_UUID, Resource.CLUSTER);
        UUID uuid = command.first().uuid();
        Resource collection = needs.facts().collection(command.db(), uuid);
        if (collection == null) {
            throw ErrorCode.NAMESPACE_NOT_FOUND.error("Unable to resolve " + uuid);
        }
        return collection;
    }
}
