package dev.mongogate.server.tls;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.StringWriter;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.util.Date;
import java.util.List;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PemTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({"RSA, SHA256withRSA", "Ed25519, Ed25519"})
    void aKeyIsReadInEachFormAndMustFitItsCertificate(String algorithm, String signature) throws Exception {
        KeyPair pair = KeyPairGenerator.getInstance(algorithm).generateKeyPair();
        X500Name name = new X500Name("CN=a");
        String certificate = pem(new JcaX509v3CertificateBuilder(
                        name, BigInteger.ONE, new Date(0), new Date(1000), name, pair.getPublic())
                .build(new JcaContentSignerBuilder(signature).build(pair.getPrivate())));
        String others = "A note\n-----BEGIN DH PARAMETERS-----\nAAAA\n-----END DH PARAMETERS-----\n";
        for (String key : List.of(pem(pair.getPrivate()), pem(new JcaPKCS8Generator(pair.getPrivate(), null)))) {
            assertThat(read((others + key + certificate).indent(2)).getAlgorithm())
                    .isEqualTo(pair.getPrivate().getAlgorithm());
            assertThatThrownBy(
                            () -> read(certificate + key.replaceFirst("KEY-----\\R", "$0Proc-Type: 4,ENCRYPTED\n\n")))
                    .hasMessageContaining("the key is encrypted");
            assertThatThrownBy(() -> read(certificate + key.substring(0, 60))).hasMessageContaining("damaged");
        }
        assertThatThrownBy(() -> read(certificate
                        + pem(KeyPairGenerator.getInstance(algorithm)
                                .generateKeyPair()
                                .getPrivate())))
                .hasMessageContaining("does not belong to the certificate");
    }

    private PrivateKey read(String content) throws IOException {
        Path file = Files.writeString(folder.resolve("a.pem"), content);
        return Pem.key(file, Pem.certificates(file).get(0));
    }

    private static String pem(Object content) throws IOException {
        StringWriter text = new StringWriter();
        try (JcaPEMWriter writer = new JcaPEMWriter(text)) {
            writer.writeObject(content);
        }
        return text.toString();
    }
}
