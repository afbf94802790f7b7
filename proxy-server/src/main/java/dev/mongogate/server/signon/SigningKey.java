package dev.mongogate.server.signon;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.JWSVerifier;
import com.nimbusds.jose.crypto.ECDSAVerifier;
import com.nimbusds.jose.crypto.RSASSAVerifier;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.KeyUse;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jwt.SignedJWT;
import java.text.ParseException;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A public key of an issuer. Only RSA and ECDSA keys become one, so no token can choose a shared secret or no signature.
 *
 * @param thumbprint tells it from another key under the same id
 */
record SigningKey(JWK key, String thumbprint, JWSVerifier verifier) {
    private static final int MIN_RSA_BITS = 2048;

    /** One key that cannot be used must not cost the issuer its others. */
    @SuppressWarnings("unchecked")
    static Stream<SigningKey> ifUsable(Object json) {
        try {
            JWK key = json instanceof Map<?, ?> fields ? JWK.parse((Map<String, Object>) fields) : null;
            if (key == null || KeyUse.ENCRYPTION.equals(key.getKeyUse())) {
                return Stream.empty();
            }
            JWSVerifier verifier = key instanceof RSAKey rsa && rsa.size() >= MIN_RSA_BITS
                    ? new RSASSAVerifier(rsa)
                    : key instanceof ECKey curve ? new ECDSAVerifier(curve) : null;
            return verifier == null
                    ? Stream.empty()
                    : Stream.of(new SigningKey(key, key.computeThumbprint().toString(), verifier));
        } catch (ParseException | JOSEException | RuntimeException e) {
            return Stream.empty();
        }
    }

    static boolean isAllowed(JWSAlgorithm algorithm) {
        return JWSAlgorithm.Family.RSA.contains(algorithm) || JWSAlgorithm.Family.EC.contains(algorithm);
    }

    boolean hasSigned(SignedJWT token) {
        JWSHeader header = token.getHeader();
        try {
            return (header.getKeyID() == null || header.getKeyID().equals(key.getKeyID()))
                    && (key.getAlgorithm() == null || key.getAlgorithm().equals(header.getAlgorithm()))
                    && verifier.supportedJWSAlgorithms().contains(header.getAlgorithm())
                    && token.verify(verifier);
        } catch (JOSEException e) {
            return false;
        }
    }
}
