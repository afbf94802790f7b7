package dev.mongogate.core.auth;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.model.Mechanism;
import org.jspecify.annotations.Nullable;

/** The client's side of one SCRAM conversation: {@link #first}, {@link #prove}, then {@link #verify}. */
public final class ScramClient {
    private static final int MIN_ITERATIONS = 4096;
    // Every backend connection logs in with the same password and salt.
    private static final Cache<Derivation, byte[]> SALTED =
            Caffeine.newBuilder().maximumSize(16).build();

    private final Mechanism mechanism;
    private final String secret;
    private final String nonce = Scram.randomText(24);
    private final String bareFirst;
    private @Nullable String serverProof;

    private record Derivation(Mechanism mechanism, String secret, String salt, int iterations) {}

    public ScramClient(Mechanism mechanism, String user, String password) {
        this.mechanism = mechanism;
        this.secret = Scram.secret(mechanism, user, password);
        this.bareFirst = "n=" + user.replace("=", "=3D").replace(",", "=2C") + ",r=" + nonce;
    }

    public String first() {
        return "n,," + bareFirst;
    }

    /** Answers the server's challenge. This may derive a key, so it is not for an event loop. */
    public String prove(String challenge) {
        String[] parts = challenge.split(",", -1);
        String fullNonce = Scram.attribute(parts, 0, 'r');
        String iterations = Scram.attribute(parts, 2, 'i');
        if (!fullNonce.startsWith(nonce)
                || !iterations.matches("\\d{1,8}")
                || Integer.parseInt(iterations) < MIN_ITERATIONS) {
            throw Scram.failed();
        }
        byte[] salted = SALTED.get(
                new Derivation(mechanism, secret, Scram.attribute(parts, 1, 's'), Integer.parseInt(iterations)),
                key -> Scram.salted(key.mechanism, key.secret, key.salt, key.iterations));
        String unproved = "c=biws,r=" + fullNonce;
        String transcript = bareFirst + "," + challenge + "," + unproved;
        byte[] clientKey = Scram.hmac(mechanism, salted, "Client Key");
        byte[] signature = Scram.hmac(mechanism, Scram.digest(mechanism.digest(), clientKey), transcript);
        serverProof =
                "v=" + Scram.base64(Scram.hmac(mechanism, Scram.hmac(mechanism, salted, "Server Key"), transcript));
        return unproved + ",p=" + Scram.base64(Scram.xor(clientKey, signature));
    }

    public void verify(String finalMessage) {
        if (!finalMessage.equals(serverProof)) {
            throw Scram.failed();
        }
    }
}
