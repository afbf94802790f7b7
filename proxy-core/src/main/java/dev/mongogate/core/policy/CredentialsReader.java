package dev.mongogate.core.policy;

import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.auth.TwoPasswords;
import dev.mongogate.core.identity.Authorities;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.text.CredentialsDirectory;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.core.text.Words;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Reads a user's password, in whichever of its forms the policy gives it. */
final class CredentialsReader {
    static final List<String> SOURCES = List.of("passwordEnv", "passwordFile", "password", "pwd", "credentials");

    static final List<String> PREVIOUS = List.of("previousPasswordEnv", "previousPasswordFile", "previousPassword");

    private final Path file;
    private final @Nullable Map<String, String> environment;
    private final Consumer<Path> beforeReading;

    /** Without an environment, secrets outside the file are not looked up. */
    CredentialsReader(Path file, @Nullable Map<String, String> environment, Consumer<Path> beforeReading) {
        this.beforeReading = beforeReading;
        this.file = file;
        this.environment = environment;
    }

    static boolean isInStore(Section user) {
        return user.mapping().get("credentials") instanceof Node.Scalar scalar
                && scalar.text().equals("store");
    }

    /** Where those of a user's passwords come from that are not in the policy itself. Empty if none of them can log in. */
    static String sources(Section user) {
        if (user.has("mechanisms") && user.words("mechanisms").isEmpty() && !isInStore(user)) {
            return "";
        }
        return Stream.of(SOURCES, PREVIOUS)
                .flatMap(List::stream)
                .filter(user::has)
                .filter(key ->
                        key.endsWith("Env") || key.endsWith("File") || (key.equals("credentials") && isInStore(user)))
                .map(key -> key + ": " + user.text(key))
                .map(source -> user.has("mechanisms") ? source + new TreeSet<>(user.words("mechanisms")) : source)
                .collect(Collectors.joining(", "));
    }

    Credentials read(Section user, Name name) {
        Credentials current = current(user, name);
        List<String> given = PREVIOUS.stream().filter(user::has).toList();
        if (given.isEmpty()) {
            return current;
        }
        String key = given.get(0);
        if (given.size() > 1) {
            throw new Problems.Mistake(user.line(), "give only one of " + String.join(", ", given));
        }
        if (SOURCES.stream().noneMatch(user::has)
                || name.db().equals(Namespaces.EXTERNAL)
                || !user.flag("digestPassword", true)) {
            throw user.mistake(
                    key,
                    "needs a current password beside it that is not digested; for a stored user's, write credentials: store");
        }
        String previous = password(
                key.replace("previousP", "p"), user.text(key), user.require(key).line());
        if (previous != null && previous.isEmpty()) {
            throw user.mistake(key, "is empty");
        }
        List<Mechanism> mechanisms = isInStore(user) ? List.of(Mechanism.values()) : current.mechanisms();
        return previous == null
                ? current
                : new TwoPasswords(current, new PasswordCredentials(name.name(), previous, mechanisms));
    }

    private Credentials current(Section user, Name name) {
        List<String> given = SOURCES.stream().filter(user::has).toList();
        if (given.size() > 1) {
            throw new Problems.Mistake(user.line(), "give only one of " + String.join(", ", given));
        }
        if (given.isEmpty() || isInStore(user)) {
            return Credentials.none();
        }
        String source = given.get(0);
        if (source.equals("credentials")) {
            return keys(user.child(user.require(source), "\"credentials\" (unless it is the word store)"));
        }
        int line = user.require(source).line();
        if (name.db().equals(Namespaces.EXTERNAL)) {
            throw new Problems.Mistake(
                    line, "users of $external log in by certificate or sign-on, and have no password");
        }
        List<Mechanism> mechanisms = user.has("mechanisms")
                ? user.each("mechanisms", node -> mechanism(Section.text(node, "a mechanism"), node.line()))
                : List.of(Mechanism.values());
        String password = password(source, user.text(source), line);
        if (password != null && password.isEmpty()) {
            throw new Problems.Mistake(line, "the password is empty");
        }
        if (user.has("digestPassword") && !user.flag("digestPassword")) {
            if (mechanisms.contains(Mechanism.SCRAM_SHA_256)) {
                throw new Problems.Mistake(
                        line, "a password that is digested already needs \"mechanisms: [SCRAM-SHA-1]\"");
            }
            return password == null ? Credentials.none() : PasswordCredentials.ofDigest(password);
        }
        return password == null ? Credentials.none() : new PasswordCredentials(name.name(), password, mechanisms);
    }

    /** The file that {@code caFile} names, which is watched like a password's. */
    @Nullable
    Authorities authorities(Section provider) {
        if (!provider.has("caFile") || environment == null) {
            return null;
        }
        try {
            Path pem = named(provider.word("caFile"), environment);
            String text = TextFile.read(pem);
            if (!text.contains("BEGIN CERTIFICATE")) {
                throw provider.mistake("caFile", "has no PEM certificate");
            }
            return new Authorities(pem, text);
        } catch (InputException | InvalidPathException e) {
            throw provider.mistake("caFile", "cannot be read: " + e.getMessage());
        }
    }

    /** A file that is read whenever it is used. It must be there now too, so that a misspelt name shows at once. */
    @Nullable
    Path readableFile(Section holder, String key) {
        if (!holder.has(key) || environment == null) {
            return null;
        }
        try {
            Path path = named(holder.word(key), environment);
            TextFile.read(path);
            return path;
        } catch (InputException | InvalidPathException e) {
            throw holder.mistake(key, "cannot be read: " + e.getMessage());
        }
    }

    @Nullable
    String password(String source, String value, int line) {
        if (source.equals("password") || source.equals("pwd")) {
            return value;
        }
        if (environment == null) {
            return null;
        }
        if (source.equals("passwordEnv")) {
            String password = environment.get(value);
            if (password == null) {
                throw new Problems.Mistake(line, "the environment variable " + Words.quote(value) + " is not set");
            }
            return password;
        }
        try {
            return TextFile.readSecret(named(value, environment));
        } catch (InputException | InvalidPathException e) {
            throw new Problems.Mistake(line, "cannot read the password file " + e.getMessage());
        }
    }

    private Path named(String path, Map<String, String> variables) {
        Path named = CredentialsDirectory.resolve(file.resolveSibling(""), path, variables);
        beforeReading.accept(named);
        return named;
    }

    private static Credentials keys(Section credentials) {
        credentials.allowOnly(PolicySchema.CREDENTIALS);
        Map<Mechanism, ScramKeys> keys = new EnumMap<>(Mechanism.class);
        for (Mechanism mechanism : Mechanism.values()) {
            String name = mechanism.toString();
            if (credentials.has(name)) {
                Section entry = credentials.child(credentials.require(name), name);
                entry.allowOnly(PolicySchema.SCRAM_KEYS);
                BsonDocument document = credentials.document(name);
                Stream.of("salt", "storedKey", "serverKey")
                        .forEach(key -> document.put(key, new BsonString(entry.text(key))));
                keys.put(mechanism, ScramKeys.fromBson(document, mechanism));
            }
        }
        return new Credentials.Stored(keys);
    }

    private static Mechanism mechanism(String name, int line) {
        Mechanism mechanism = Mechanism.named(name);
        if (mechanism == null) {
            throw new Problems.Mistake(line, Words.unknown("mechanism", name, PolicySchema.CREDENTIALS.names()));
        }
        return mechanism;
    }
}
