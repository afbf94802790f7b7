package dev.mongogate.server.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.util.regex.Matcher;

/** No two messages log in without the password, and every failure says the same. */
public final class FuzzScram {
    private static final ScramKeys KEYS = Scram.derive(Mechanism.SCRAM_SHA_256, "unguessable");

    private FuzzScram() {}

    public static void fuzzerTestOneInput(byte[] input) {
        String[] messages = new String(input, UTF_8).split("\n", 2);
        try {
            ScramServer server = new ScramServer(Mechanism.SCRAM_SHA_256, messages[0]);
            // The server's nonce is random, so it is put in for the fuzzer.
            String nonce = server.challenge(KEYS).split(",")[0];
            server.verify(KEYS, messages[messages.length - 1].replaceFirst("r=[^,]*", Matcher.quoteReplacement(nonce)));
        } catch (CommandError refused) {
            if (refused.getMessage().equals("Authentication failed.")) {
                return;
            }
        }
        throw new AssertionError("logged in, or failed with a telling message");
    }
}
