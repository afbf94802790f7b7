package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import java.util.List;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a client types by mistake, or keeps in a key, stays out of the log. */
class LogSecretsIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void unknownNamesAreHashedAndTheKeysOfMapsAreLeftOut() throws Exception {
        String key = "0123456789abcdef0123456789abcdef";
        Proxy proxy = scene.proxy(
                "embedded",
                "--audit-name-key",
                scene.file("name.key", key + "\n"),
                "--audit-args",
                "shape",
                "--login-backoff",
                "1ms");
        Wire boss = scene.keep(proxy.firstAdmin());
        Wire unauthenticated = scene.keep(new Wire(proxy.port));
        unauthenticated.must("admin", "{isMaster: 1, saslSupportedMechs: 'admin.hunter2'}");
        assertThat(List.of(
                        unauthenticated.login("hunter2", "admin", "boss"),
                        unauthenticated.login("boss", "admin", "wrong")))
                .containsOnly(18);
        boss.must("shop", "{insert: 'polls', documents: [{title: 'a', votes: {'ann@example.com': 1, bobby: 2}}]}");
        proxy.stop();

        Mac mac = Mac.getInstance("HmacSHA256");
        mac.init(new SecretKeySpec(key.getBytes(UTF_8), "HmacSHA256"));
        String hashed = "hmac:" + HexFormat.of().formatHex(mac.doFinal("hunter2".getBytes(UTF_8)), 0, 16);
        assertThat(proxy.records().stream()
                        .filter(record -> record.getNumber("result").intValue() == 18)
                        .map(record ->
                                record.getDocument("param").getString("user").getValue()))
                .containsExactly(hashed, "boss");
        assertThat(proxy.records() + proxy.output()).contains("votes").doesNotContain("hunter2", "ann@", "bobby", key);
    }
}
