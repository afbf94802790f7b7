package dev.mongogate.server.tls;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.security.AlgorithmParameters;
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
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;

/** Reads certificates and unencrypted keys from PEM files, which may hold both. */
public final class Pem {
    static final char[] NO_PASSWORD = new char[0];

    private static final Pattern BLOCK =
            Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \\1-----", Pattern.DOTALL);
    private static final byte[] RSA_ALGORITHM = HexFormat.of().parseHex("300d06092a864886f70d0101010500");
    private static final byte[] EC_PUBLIC_KEY = HexFormat.of().parseHex("06072a8648ce3d0201");

    private Pem() {}

    static List<X509Certificate> certificates(Path file) {
        List<X509Certificate> certificates = new ArrayList<>();
        try {
            for (MatchResult block : blocks(file, "CERTIFICATE")) {
                InputStream der = new ByteArrayInputStream(content(block));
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
        MatchResult block = blocks(file, "PRIVATE KEY").stream()
                .findFirst()
                .orElseThrow(() -> InputException.unreadable(file, "has no PEM private key"));
        if (block.group().contains("ENCRYPTED")) {
            throw InputException.unreadable(file, "the key is encrypted; decrypt it with `openssl pkey`");
        }
        PublicKey publicKey = certificate.getPublicKey();
        try {
            byte[] der = block.group(1).equals("PRIVATE KEY") ? content(block) : pkcs8(content(block), publicKey);
            PrivateKey key =
                    KeyFactory.getInstance(publicKey.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(der));
            if (belongTogether(key, publicKey)) {
                return key;
            }
        } catch (GeneralSecurityException | IllegalArgumentException e) {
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
        signature.initSign(key);
        byte[] signed = signature.sign();
        signature.initVerify(publicKey);
        return signature.verify(signed);
    }

    /** The JDK reads only PKCS #8, which is the older forms behind a header that names the algorithm. */
    private static byte[] pkcs8(byte[] traditional, PublicKey publicKey) throws GeneralSecurityException {
        byte[] algorithm = RSA_ALGORITHM;
        if (publicKey instanceof java.security.interfaces.ECPublicKey ec) {
            AlgorithmParameters curve = AlgorithmParameters.getInstance("EC");
            curve.init(ec.getParams());
            try {
                algorithm = der(0x30, EC_PUBLIC_KEY, curve.getEncoded());
            } catch (IOException e) {
                throw new GeneralSecurityException(e);
            }
        }
        return der(0x30, new byte[] {2, 1, 0}, algorithm, der(0x04, traditional));
    }

    private static byte[] der(int tag, byte[]... parts) {
        int length = Arrays.stream(parts).mapToInt(part -> part.length).sum();
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        out.write(tag);
        if (length > 0xFF) {
            out.write(0x82);
            out.write(length >> 8);
        } else if (length > 0x7F) {
            out.write(0x81);
        }
        out.write(length);
        Arrays.stream(parts).forEach(out::writeBytes);
        return out.toByteArray();
    }

    private static List<MatchResult> blocks(Path file, String labelEnd) {
        return BLOCK.matcher(TextFile.read(file))
                .results()
                .filter(block -> block.group(1).endsWith(labelEnd))
                .toList();
    }

    private static byte[] content(MatchResult block) {
        return Base64.getMimeDecoder().decode(block.group(2));
    }
}
