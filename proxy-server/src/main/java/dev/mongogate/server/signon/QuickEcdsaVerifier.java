package dev.mongogate.server.signon;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.ECDSAVerifier;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.util.Base64URL;
import dev.mongogate.core.auth.Scram;
import java.math.BigInteger;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.ECDSASigner;

/** ECDSA by Bouncy Castle's arithmetic. That of Java 17 would make a login cost seven times a SCRAM login. */
final class QuickEcdsaVerifier extends ECDSAVerifier {
    private final ECPublicKeyParameters key;
    private final int numberBytes;

    QuickEcdsaVerifier(ECKey jwk) throws JOSEException {
        super(jwk);
        X9ECParameters curve = CustomNamedCurves.getByName(jwk.getCurve().getStdName());
        this.numberBytes = curve.getCurve().getFieldElementEncodingLength();
        this.key = new ECPublicKeyParameters(
                curve.getCurve()
                        .validatePoint(
                                jwk.getX().decodeToBigInteger(), jwk.getY().decodeToBigInteger()),
                new ECDomainParameters(curve));
    }

    @Override
    public boolean verify(JWSHeader header, byte[] content, Base64URL signature) {
        byte[] pair = signature.decode();
        if (!supportedJWSAlgorithms().contains(header.getAlgorithm())
                || header.getCriticalParams() != null
                || pair.length != 2 * numberBytes) {
            return false;
        }
        ECDSASigner signer = new ECDSASigner();
        signer.init(false, key);
        return signer.verifySignature(
                Scram.digest(header.getAlgorithm().getName().replaceAll("ES(\\d+).*", "SHA-$1"), content),
                new BigInteger(1, pair, 0, numberBytes),
                new BigInteger(1, pair, numberBytes, numberBytes));
    }
}
