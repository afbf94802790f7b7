package dev.mongogate.core.accounts;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.bson.BsonDocument;

/** {@code _mergeAuthzCollections}, with which mongorestore brings in dumped users and roles. */
public final class Restore {
    private Restore() {}

    private record Merged<T>(List<T> put, List<Name> dropped) {}

    private record Kind<T>(String source, Function<BsonDocument, T> parse, Function<T, Name> name, Set<Name> stored) {}

    /** Reads what the command names ahead of it, so that running it waits for no collection. */
    public static AccountCommands.Environment readDumps(AccountRequest request, AccountCommands.Environment backend)
            throws IOException {
        Map<Resource, List<BsonDocument>> dumps = new LinkedHashMap<>();
        for (String key : List.of("tempUsersCollection", "tempRolesCollection")) {
            Resource source = request.collection(key);
            if (source != null && AccountDocuments.in(source) == null) {
                dumps.put(source, backend.readAll(source));
            }
        }
        return source -> requireNonNull(dumps.get(source));
    }

    static Change merge(AccountRequest request, Accounts accounts, AccountCommands.Environment environment)
            throws IOException {
        AccountCommands.require(
                request.collection("tempUsersCollection") != null || request.collection("tempRolesCollection") != null,
                "Must provide at least one of \"tempUsersCollection\" and \"tempRolesCollection\"");
        StoredAccounts stored = accounts.stored();
        Merged<User> users = merge(
                request,
                environment,
                stored,
                new Kind<>(
                        "tempUsersCollection",
                        User::fromBson,
                        User::name,
                        stored.users().keySet()));
        Merged<Role> roles = merge(
                request,
                environment,
                stored,
                new Kind<>(
                        "tempRolesCollection",
                        Role::fromBson,
                        Role::name,
                        stored.roles().keySet()));
        return new Change(users.put, roles.put, users.dropped, roles.dropped);
    }

    /** Without {@code drop}, existing accounts stay as they are. With it, the dump replaces them. */
    private static <T> Merged<T> merge(
            AccountRequest request, AccountCommands.Environment environment, StoredAccounts stored, Kind<T> kind)
            throws IOException {
        Resource source = request.collection(kind.source);
        if (source == null) {
            return new Merged<>(List.of(), List.of());
        }
        String db = Documents.string(request.arguments(), "db");
        boolean drop = request.flag("drop");
        Map<Name, T> dumped = new LinkedHashMap<>();
        AccountDocuments own = AccountDocuments.in(source);
        for (BsonDocument document : own != null ? own.of(stored) : environment.readAll(source)) {
            if (db.isEmpty() || db.equals(Documents.string(document, "db"))) {
                T account = kind.parse.apply(document);
                dumped.put(kind.name.apply(account), account);
            }
        }
        List<Name> dropped = kind.stored.stream()
                .filter(name -> drop && (db.isEmpty() || name.db().equals(db)) && !dumped.containsKey(name))
                .toList();
        dumped.keySet().removeIf(name -> !drop && kind.stored.contains(name));
        return new Merged<>(List.copyOf(dumped.values()), dropped);
    }
}
