package dev.mongogate.core.policy;

import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.identity.Authorities;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.core.text.Words;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Reads a user's password, in whichever of its forms the policy gives it. */
final class CredentialsReader {
    static final List<String> SOURCES = List.of("passwordEnv", "passwordFile", "password", "pwd", "credentials");

    private static final List<String> MECHANISMS =
            Arrays.stream(Mechanism.values()).map(Mechanism::toString).toList();
    private static final List<String> KEY_FIELDS = List.of("iterationCount", "salt", "storedKey", "serverKey");

    private final Path file;
    private final @Nullable Map<String, String> environment;
    private final List<Path> secretFiles = new ArrayList<>();

    /** Without an environment, secrets outside the file are not looked up. */
    CredentialsReader(Path file, @Nullable Map<String, String> environment) {
        this.file = file;
        this.environment = environment;
    }

    static boolean isInStore(Section user) {
        return user.mapping().get("credentials") instanceof Node.Scalar scalar
                && scalar.text().equals("store");
    }

    List<Path> secretFiles() {
        return List.copyOf(secretFiles);
    }

    Credentials read(Section user, Name name) {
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
            return password == null
                    ? Credentials.none()
                    : new Credentials.Stored(
                            Map.of(Mechanism.SCRAM_SHA_1, Scram.derive(Mechanism.SCRAM_SHA_1, password)));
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
            Path pem = file.resolveSibling(provider.word("caFile"));
            secretFiles.add(pem);
            String text = TextFile.read(pem);
            if (!text.contains("BEGIN CERTIFICATE")) {
                throw provider.mistake("caFile", "has no PEM certificate");
            }
            return new Authorities(pem, text);
        } catch (InputException | InvalidPathException e) {
            throw provider.mistake("caFile", "cannot be read: " + e.getMessage());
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
            Path secret = file.resolveSibling(value);
            secretFiles.add(secret);
            return TextFile.readSecret(secret);
        } catch (InputException | InvalidPathException e) {
            throw new Problems.Mistake(line, "cannot read the password file " + e.getMessage());
        }
    }

    private static Credentials keys(Section credentials) {
        credentials.allowOnly(MECHANISMS, Set.of("external", "MONGODB-CR"));
        Map<Mechanism, ScramKeys> keys = new EnumMap<>(Mechanism.class);
        for (Mechanism mechanism : Mechanism.values()) {
            String name = mechanism.toString();
            if (credentials.has(name)) {
                Section entry = credentials.child(credentials.require(name), name);
                entry.allowOnly(KEY_FIELDS, Set.of());
                BsonDocument document = credentials.document(name);
                KEY_FIELDS
                        .subList(1, KEY_FIELDS.size())
                        .forEach(key -> document.put(key, new BsonString(entry.text(key))));
                keys.put(mechanism, ScramKeys.fromBson(document, mechanism));
            }
        }
        return new Credentials.Stored(keys);
    }

    private static Mechanism mechanism(String name, int line) {
        Mechanism mechanism = Mechanism.named(name);
        if (mechanism == null) {
            throw new Problems.Mistake(line, Words.unknown("mechanism", name, MECHANISMS));
        }
        return mechanism;
    }
}
