package dev.mongogate.it;

import dev.mongogate.server.tls.BackendTls;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.Base64;
import javax.net.ssl.SSLContext;

/** A self-signed certificate and its key, as PEM files. */
record Certificate(Path certificate, Path key, Path both) {
    private static final char[] PASSWORD = "changeit".toCharArray();

    static Certificate make(Path folder, String name, String subject, String address) throws Exception {
        return make(folder, name, subject, address, "EC");
    }

    static Certificate make(Path folder, String name, String subject, String address, String algorithm)
            throws Exception {
        Path store = folder.resolve(name + ".p12");
        Child.run(
                folder,
                Child.jdkTool("keytool"),
                "-genkeypair",
                "-keystore",
                store.toString(),
                "-storepass",
                "changeit",
                "-alias",
                "a",
                "-keyalg",
                algorithm,
                "-dname",
                subject,
                "-ext",
                "san=ip:" + address,
                "-validity",
                "2");
        KeyStore keys = KeyStore.getInstance(store.toFile(), PASSWORD);
        String certificate = pem("CERTIFICATE", keys.getCertificate("a").getEncoded());
        String key = pem("PRIVATE KEY", keys.getKey("a", PASSWORD).getEncoded());
        return new Certificate(
                Files.writeString(folder.resolve(name + ".crt"), certificate),
                Files.writeString(folder.resolve(name + ".key"), key),
                Files.writeString(folder.resolve(name + ".pem"), key + certificate));
    }

    /** A context that trusts this certificate, and shows the given one if there is one. */
    SSLContext trustedBy(Certificate client) {
        return BackendTls.load(certificate, client == null ? null : client.both, true)
                .context();
    }

    private static String pem(String label, byte[] der) {
        return "-----BEGIN " + label + "-----\n"
                + Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(der) + "\n-----END " + label + "-----\n";
    }
}
