package dev.mongogate.server.signon;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jose.util.Base64URL;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class QuickEcdsaVerifierTest {
    @ParameterizedTest
    @CsvSource({"P-256, ES256", "P-384, ES384", "P-521, ES512"})
    void itAcceptsWhatTheJdkSignsAndNothingNearIt(String curve, String algorithm) throws JOSEException {
        ECKey key = new ECKeyGenerator(Curve.parse(curve)).generate();
        QuickEcdsaVerifier verifier = new QuickEcdsaVerifier(key.toPublicJWK());
        JWSHeader header = new JWSHeader(JWSAlgorithm.parse(algorithm));
        byte[] content = "header.claims".getBytes(UTF_8);
        Base64URL right = new ECDSASigner(key).sign(header, content);
        assertThat(verifier.verify(header, content, right)).isTrue();

        byte[] bytes = right.decode();
        List<byte[]> wrong =
                new ArrayList<>(List.of(new byte[bytes.length], Arrays.copyOf(bytes, bytes.length + 1), new byte[0]));
        for (int at : List.of(0, bytes.length / 2, bytes.length - 1)) {
            byte[] flipped = bytes.clone();
            flipped[at] ^= 1;
            wrong.add(flipped);
        }
        assertThat(wrong).noneMatch(signature -> verifier.verify(header, content, Base64URL.encode(signature)));
        assertThat(verifier.verify(header, "header.others".getBytes(UTF_8), right))
                .isFalse();
        assertThat(verifier.verify(
                        new JWSHeader.Builder(header)
                                .criticalParams(Set.of("x"))
                                .build(),
                        content,
                        right))
                .isFalse();
    }
}
