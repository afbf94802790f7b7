package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.text.InputException;
import dev.mongogate.server.tls.Pem;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.edec.EdECObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.crypto.params.Ed25519PrivateKeyParameters;
import org.bouncycastle.crypto.params.Ed25519PublicKeyParameters;
import org.bouncycastle.math.ec.rfc8032.Ed25519;
import org.bouncycastle.util.io.pem.PemObject;

/**
 * The Ed25519 key that signs seals. What is signed is the seal's own line, with an empty {@code signature} and no line feed.
 * Bouncy Castle does the arithmetic, since the JDK cannot derive the public key from a private one.
 */
public final class SealKey {
    /** Stands in a seal until it is signed. */
    public static final String BLANK_SIGNATURE = "\"signature\":\"\"";

    private static final Pattern SIGNATURE = Pattern.compile("\"signature\":\"([0-9a-f]{128})\"");
    private static final String MAKE = "; make one with: openssl genpkey -algorithm ed25519 -out audit.key";
    private static final String DERIVE = "; get it with: openssl pkey -in audit.key -pubout -out audit.pub";

    private final Ed25519PrivateKeyParameters key;
    private final Public publicKey;

    /** The half that checks seals. */
    public static final class Public {
        private final Ed25519PublicKeyParameters key;

        private Public(Ed25519PublicKeyParameters key) {
            this.key = key;
        }

        /** Throws {@link InputException} if the file has no such key. */
        public static Public read(Path file) {
            PemObject block = only(file, "PUBLIC KEY", DERIVE);
            try {
                SubjectPublicKeyInfo info = SubjectPublicKeyInfo.getInstance(block.getContent());
                requireEd25519(file, info.getAlgorithm());
                return new Public(
                        new Ed25519PublicKeyParameters(info.getPublicKeyData().getOctets()));
            } catch (IllegalArgumentException | IllegalStateException e) {
                throw InputException.unreadable(file, "the public key is damaged, or is not Ed25519" + DERIVE);
            }
        }

        /** The first 16 digits of the SHA-256 of its 32 bytes. */
        public String id() {
            return HexFormat.of().formatHex(Chain.sha256().digest(key.getEncoded()), 0, 8);
        }

        boolean signed(String seal) {
            Matcher signature = SIGNATURE.matcher(seal);
            if (!signature.find()) {
                return false;
            }
            byte[] message = (seal.substring(0, signature.start(1)) + seal.substring(signature.end(1))).getBytes(UTF_8);
            return key.verify(
                    Ed25519.Algorithm.Ed25519,
                    null,
                    message,
                    0,
                    message.length,
                    HexFormat.of().parseHex(signature.group(1)),
                    0);
        }
    }

    private SealKey(Ed25519PrivateKeyParameters key) {
        this.key = key;
        this.publicKey = new Public(key.generatePublicKey());
    }

    /** Throws {@link InputException} if the file has no such key. */
    public static SealKey read(Path file) {
        PemObject block = only(file, "PRIVATE KEY", MAKE);
        if (block.getType().startsWith("ENCRYPTED")) {
            throw InputException.unreadable(file, "the key is encrypted; decrypt it with `openssl pkey`");
        }
        try {
            PrivateKeyInfo info = PrivateKeyInfo.getInstance(block.getContent());
            requireEd25519(file, info.getPrivateKeyAlgorithm());
            return new SealKey(new Ed25519PrivateKeyParameters(
                    ASN1OctetString.getInstance(info.getPrivateKey().getOctets())
                            .getOctets()));
        } catch (IllegalArgumentException | IllegalStateException e) {
            throw InputException.unreadable(file, "the key is damaged, or is not Ed25519 in PKCS #8" + MAKE);
        }
    }

    public Public publicKey() {
        return publicKey;
    }

    /** Fills in the signature of a seal, given without its line feed. */
    public String sign(String seal) {
        byte[] message = seal.getBytes(UTF_8);
        byte[] signature = new byte[Ed25519PrivateKeyParameters.SIGNATURE_SIZE];
        key.sign(Ed25519.Algorithm.Ed25519, null, message, 0, message.length, signature, 0);
        return seal.replace(BLANK_SIGNATURE, "\"signature\":\"" + HexFormat.of().formatHex(signature) + "\"");
    }

    private static PemObject only(Path file, String label, String remedy) {
        List<PemObject> blocks = Pem.blocks(file, label);
        if (blocks.size() != 1) {
            throw InputException.unreadable(
                    file,
                    (blocks.isEmpty() ? "has no PEM " : "has more than one ")
                            + label.toLowerCase(Locale.ROOT)
                            + remedy);
        }
        return blocks.get(0);
    }

    private static void requireEd25519(Path file, AlgorithmIdentifier algorithm) {
        if (!algorithm.getAlgorithm().equals(EdECObjectIdentifiers.id_Ed25519)) {
            throw InputException.unreadable(file, "the key is not Ed25519" + MAKE);
        }
    }
}
