package dev.mongogate.core.auth;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ScramTest {
    private static final String FIRST = "n,,n=user,r=rOprNGfwEbeRWgbNEkqO";
    private static final String NONCE = "%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0";
    private static final String PROOF = "p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=";

    @Test
    void answersTheExampleOfRfc7677() {
        ScramServer server = new ScramServer(Mechanism.SCRAM_SHA_256, FIRST, NONCE);
        assertThat(server.verify(exampleKeys(), "c=biws,r=rOprNGfwEbeRWgbNEkqO" + NONCE + "," + PROOF))
                .isEqualTo("v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "p=",
                "c=biws,r=other," + PROOF,
                "c=eSws,r=rOprNGfwEbeRWgbNEkqO" + NONCE + "," + PROOF,
                "c=biws,r=rOprNGfwEbeRWgbNEkqO" + NONCE + ",p=AAAA"
            })
    void refusesAWrongFinalMessage(String message) {
        ScramServer server = new ScramServer(Mechanism.SCRAM_SHA_256, FIRST, NONCE);
        assertThatThrownBy(() -> server.verify(exampleKeys(), message)).hasMessage("Authentication failed.");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "n,,",
                "p=tls-unique,,n=a,r=abcd",
                "n,a=b,n=a,r=abcd",
                "n,,m=x,n=a,r=abcd",
                "n,,n=,r=abcd",
                "n,,n=a"
            })
    void refusesAWrongFirstMessage(String message) {
        assertThatThrownBy(() -> new ScramServer(Mechanism.SCRAM_SHA_1, message))
                .hasMessage("Authentication failed.");
    }

    @ParameterizedTest
    @EnumSource(Mechanism.class)
    void clientAndServerAgreeOnOddNamesAndPasswords(Mechanism mechanism) {
        ScramKeys keys = new PasswordCredentials("a,b=2C", "pä ß", List.of(mechanism)).keys(mechanism);
        ScramClient client = new ScramClient(mechanism, "a,b=2C", "pä ß");
        ScramServer server = new ScramServer(mechanism, client.first());
        assertThat(server.user()).isEqualTo("a,b=2C");
        client.verify(server.verify(keys, client.prove(server.challenge(keys))));
        assertThatThrownBy(() -> client.verify("v=AAAA")).hasMessage("Authentication failed.");
    }

    @Test
    void aForbiddenPasswordIsNotQuoted() {
        assertThatThrownBy(() -> Scram.secret(Mechanism.SCRAM_SHA_256, "u", "top\u0007secret"))
                .hasMessage("the password has characters that SCRAM-SHA-256 (SASLprep) forbids");
    }

    private static ScramKeys exampleKeys() {
        Mechanism mechanism = Mechanism.SCRAM_SHA_256;
        String salt = "W22ZaJ0SNY7soEsUEjb6gQ==";
        byte[] salted = Scram.salted(mechanism, "pencil", salt, 4096);
        return new ScramKeys(
                4096,
                salt,
                Scram.base64(Scram.digest("SHA-256", Scram.hmac(mechanism, salted, "Client Key"))),
                Scram.base64(Scram.hmac(mechanism, salted, "Server Key")));
    }
}
