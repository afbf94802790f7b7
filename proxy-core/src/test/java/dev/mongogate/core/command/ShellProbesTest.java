package dev.mongogate.core.command;

import static org.assertj.core.api.Assertions.assertThat;

import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;

class ShellProbesTest {
    @Test
    void onlyTheParametersThatShellsAskForAreProbes() {
        assertThat(isProbe("{getParameter: 'foo'}", "foo")).isTrue();
        assertThat(isProbe("{getParameter: 1, featureCompatibilityVersion: 1}", ""))
                .isTrue();
        assertThat(isProbe("{getParameter: '*'}", "*")).isFalse();
    }

    private static boolean isProbe(String command, String subject) {
        return ShellProbes.isProbe(Command.of("admin", BsonDocument.parse(command)), subject, "mongosh 2.12.0");
    }
}
