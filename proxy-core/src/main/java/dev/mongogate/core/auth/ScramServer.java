package dev.mongogate.core.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.security.MessageDigest;

/** The server's side of one SCRAM conversation: construct, {@link #challenge}, then {@link #verify}. */
public final class ScramServer {
    private final Mechanism mechanism;
    private final String header;
    private final String clientFirst;
    private final String user;
    private final String nonce;

    public ScramServer(Mechanism mechanism, String firstMessage) {
        this(mechanism, firstMessage, Scram.randomText(24));
    }

    ScramServer(Mechanism mechanism, String firstMessage, String serverNonce) {
        String[] parts = firstMessage.split(",", 5);
        String escapedUser = Scram.attribute(parts, 2, 'n');
        boolean noChannelBinding = parts[0].equals("n") || parts[0].equals("y");
        if (!noChannelBinding || !(parts[1].isEmpty() || parts[1].equals("a=" + escapedUser))) {
            throw Scram.failed();
        }
        this.mechanism = mechanism;
        this.header = parts[0] + "," + parts[1] + ",";
        this.clientFirst = firstMessage.substring(header.length());
        this.user = escapedUser.replace("=2C", ",").replace("=3D", "=");
        this.nonce = Scram.attribute(parts, 3, 'r') + serverNonce;
    }

    public Mechanism mechanism() {
        return mechanism;
    }

    public String user() {
        return user;
    }

    public String challenge(ScramKeys keys) {
        return "r=" + nonce + ",s=" + keys.salt() + ",i=" + keys.iterationCount();
    }

    /** Checks the client's proof and returns the server's. */
    public String verify(ScramKeys keys, String finalMessage) {
        String[] parts = finalMessage.split(",", -1);
        byte[] proof = Scram.unbase64(Scram.attribute(parts, parts.length - 1, 'p'));
        if (!Scram.attribute(parts, 0, 'c').equals(Scram.base64(header.getBytes(UTF_8)))
                || !Scram.attribute(parts, 1, 'r').equals(nonce)
                || proof.length != mechanism.keyLength()) {
            throw Scram.failed();
        }
        String transcript =
                clientFirst + "," + challenge(keys) + "," + finalMessage.substring(0, finalMessage.lastIndexOf(','));
        byte[] storedKey = Scram.unbase64(keys.storedKey());
        byte[] clientKey = Scram.xor(proof, Scram.hmac(mechanism, storedKey, transcript));
        if (!MessageDigest.isEqual(Scram.digest(mechanism.digest(), clientKey), storedKey)) {
            throw Scram.failed();
        }
        return "v=" + Scram.base64(Scram.hmac(mechanism, Scram.unbase64(keys.serverKey()), transcript));
    }
}
