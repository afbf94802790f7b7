package dev.mongogate.server.tls;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.io.StringWriter;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.util.encoders.DecoderException;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemReader;
import org.bouncycastle.util.io.pem.PemWriter;

/** Reads certificates and unencrypted keys from PEM files, which may hold both. */
public final class Pem {
    static final char[] NO_PASSWORD = new char[0];

    private Pem() {}

    static List<X509Certificate> certificates(Path file) {
        List<X509Certificate> certificates = new ArrayList<>();
        try {
            for (PemObject block : blocks(file, "CERTIFICATE")) {
                InputStream der = new ByteArrayInputStream(block.getContent());
                certificates.add((X509Certificate)
                        CertificateFactory.getInstance("X.509").generateCertificate(der));
            }
        } catch (CertificateException | IllegalArgumentException e) {
            throw InputException.unreadable(file, "a certificate in it is damaged");
        }
        if (certificates.isEmpty()) {
            throw InputException.unreadable(file, "has no PEM certificate");
        }
        return certificates;
    }

    /** The key in PKCS #8, PKCS #1 or SEC 1 form. It must belong to the certificate. */
    static PrivateKey key(Path file, X509Certificate certificate) {
        PemObject block = blocks(file, "PRIVATE KEY").stream()
                .findFirst()
                .orElseThrow(() -> InputException.unreadable(file, "has no PEM private key"));
        if (block.getType().startsWith("ENCRYPTED") || !block.getHeaders().isEmpty()) {
            throw InputException.unreadable(file, "the key is encrypted; decrypt it with `openssl pkey`");
        }
        PublicKey publicKey = certificate.getPublicKey();
        try {
            byte[] der = pkcs8(block);
            PrivateKey key =
                    KeyFactory.getInstance(publicKey.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(der));
            if (belongTogether(key, publicKey)) {
                return key;
            }
        } catch (GeneralSecurityException | IOException | IllegalArgumentException e) {
            throw InputException.unreadable(file, "the key is damaged, or does not belong to the certificate");
        }
        throw InputException.unreadable(file, "the key does not belong to the certificate");
    }

    static KeyManagerFactory keyManagers(Path certificateFile, Path keyFile)
            throws GeneralSecurityException, IOException {
        List<X509Certificate> chain = certificates(certificateFile);
        KeyStore store = emptyStore();
        store.setKeyEntry("key", key(keyFile, chain.get(0)), NO_PASSWORD, chain.toArray(X509Certificate[]::new));
        KeyManagerFactory factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, NO_PASSWORD);
        return factory;
    }

    static TrustManagerFactory trustManagers(Path authorities) throws GeneralSecurityException, IOException {
        KeyStore store = emptyStore();
        for (X509Certificate certificate : certificates(authorities)) {
            store.setCertificateEntry("ca" + store.size(), certificate);
        }
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init(store);
        return factory;
    }

    private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }

    private static boolean belongTogether(PrivateKey key, PublicKey publicKey) throws GeneralSecurityException {
        Signature signature = Signature.getInstance(
                switch (key.getAlgorithm()) {
                    case "RSA" -> "SHA256withRSA";
                    case "EC" -> "SHA256withECDSA";
                    default -> key.getAlgorithm();
                });
        byte[] sample = publicKey.getEncoded();
        signature.initSign(key);
        signature.update(sample);
        byte[] signed = signature.sign();
        signature.initVerify(publicKey);
        signature.update(sample);
        return signature.verify(signed);
    }

    /** The JDK reads only this form. */
    private static byte[] pkcs8(PemObject block) throws IOException {
        StringWriter text = new StringWriter();
        try (PemWriter writer = new PemWriter(text)) {
            writer.writeObject(block);
        }
        try (PEMParser parser = new PEMParser(new StringReader(text.toString()))) {
            return parser.readObject() instanceof PEMKeyPair traditional
                    ? traditional.getPrivateKeyInfo().getEncoded()
                    : block.getContent();
        }
    }

    /** Blocks of other kinds, such as a curve's parameters, are passed over unread. */
    public static List<PemObject> blocks(Path file, String labelEnd) {
        // The reader wants each marker at the start of a line, where an editor or a template may not have left it.
        String text = TextFile.read(file).replaceAll("[ \\t]*(-----(BEGIN|END) [A-Z0-9 ]+-----)[ \\t]*", "\n$1\n");
        List<PemObject> blocks = new ArrayList<>();
        try (PemReader reader = new PemReader(new StringReader(text))) {
            for (PemObject block = reader.readPemObject(); block != null; block = reader.readPemObject()) {
                blocks.add(block);
            }
        } catch (IOException | DecoderException e) {
            throw InputException.unreadable(file, "a PEM block in it is damaged");
        }
        return blocks.stream()
                .filter(block -> block.getType().endsWith(labelEnd))
                .toList();
    }
}
