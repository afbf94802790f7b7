package dev.mongogate.server.app;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.security.SecureRandom;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The secret of hash masks. Unless a file is named, the gate makes one in its state folder once a policy has such a mask. */
final class MaskKey {
    private static final Logger LOG = LoggerFactory.getLogger(MaskKey.class);
    private static final int MIN_LENGTH = 16;

    private final Path own;
    private volatile @Nullable String key;

    MaskKey(@Nullable Path named, Path stateDir) {
        this.own = stateDir.resolve("mask.key");
        this.key = named == null ? null : read(named);
    }

    @Nullable
    String get() {
        return key;
    }

    /** To be called before a policy comes into force. */
    void prepareFor(Policy policy) {
        if (key != null
                || policy.roles().values().stream()
                        .flatMap(role -> role.extensions().restricted().stream())
                        .noneMatch(grant -> grant.mask().containsValue(Mask.HASH))) {
            return;
        }
        try {
            if (!Files.exists(own)) {
                byte[] random = new byte[32];
                new SecureRandom().nextBytes(random);
                PrivateFiles.createFolder(requireNonNull(own.toAbsolutePath().getParent()));
                // A temporary file is its owner's alone, and the move leaves no half-written key.
                Path made = Files.createTempFile(own.toAbsolutePath().getParent(), "mask", ".new");
                Files.writeString(made, HexFormat.of().formatHex(random) + "\n", StandardOpenOption.SYNC);
                Files.move(made, own, StandardCopyOption.ATOMIC_MOVE);
                LOG.info(
                        "Made the key of hash masks, {}. Other gates give the same hashes only with a copy of it; see --mask-key.",
                        own);
            }
            key = read(own);
        } catch (IOException e) {
            throw InputException.unreadable(
                    own,
                    "a hash mask needs this key, which cannot be written: " + InputException.reason(e)
                            + ". See --mask-key");
        }
    }

    /** The server is sent a digest, so the file may hold any text. */
    private static String read(Path file) {
        String secret = TextFile.readSecret(file).strip();
        if (secret.length() < MIN_LENGTH) {
            throw InputException.unreadable(
                    file,
                    "the key of hash masks needs at least " + MIN_LENGTH
                            + " characters; make one with: openssl rand -hex 32");
        }
        return HexFormat.of().formatHex(Scram.digest("SHA-256", secret.getBytes(UTF_8)), 0, 16);
    }
}
