package dev.mongogate.server.handover;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.mongodb.ConnectionString;
import com.mongodb.MongoCredential;
import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.server.transport.BackendUri;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.Collections;
import java.util.HexFormat;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** A folder with a connection string for each user whose password was made here. Only their owner can read them. */
public record LoginFiles(Path folder, BackendUri backend) {
    private static final SecureRandom RANDOM = new SecureRandom();
    private static final int PASSWORD_BYTES = 24;
    private static final int MAX_STEM = 200;

    static String newPassword() {
        byte[] random = new byte[PASSWORD_BYTES];
        RANDOM.nextBytes(random);
        return HexFormat.of().formatHex(random);
    }

    /** A name comes from a client's {@code appName}, so it is encoded and can lead nowhere else. */
    Path fileOf(Name user) {
        String stem = BackendUri.encode(user.name()).replaceFirst("^\\.", "%2E") + "@" + BackendUri.encode(user.db());
        return folder.resolve((stem.length() <= MAX_STEM
                        ? stem
                        : stem.substring(0, MAX_STEM) + "-" + UUID.nameUUIDFromBytes(stem.getBytes(UTF_8)))
                + ".uri");
    }

    /** The password that an earlier run made. A file that holds anything else is not ours to replace. */
    @Nullable
    String password(Name user) {
        Path file = fileOf(user);
        if (!Files.exists(file)) {
            return null;
        }
        ConnectionString saved;
        try {
            saved = BackendUri.parse(TextFile.read(file).strip()).parsed();
        } catch (IllegalArgumentException e) {
            throw InputException.unreadable(
                    file, "this is not a connection string; move it away, or choose another --logins");
        }
        MongoCredential login = saved.getCredential();
        if (login == null
                || login.getPassword() == null
                || !user.equals(new Name(String.valueOf(login.getUserName()), login.getSource()))
                || Collections.disjoint(saved.getHosts(), backend.parsed().getHosts())) {
            throw InputException.unreadable(
                    file, "this is for another user or deployment; move it away, or choose another --logins");
        }
        return new String(login.getPassword());
    }

    void write(Name user, String password) throws IOException {
        try {
            PrivateFiles.createFolder(folder);
            PrivateFiles.replace(fileOf(user), (backend.withLogin(user, password) + "\n").getBytes(UTF_8));
        } catch (IOException e) {
            throw new IOException("cannot write " + fileOf(user) + ": " + InputException.reason(e), e);
        }
    }
}
