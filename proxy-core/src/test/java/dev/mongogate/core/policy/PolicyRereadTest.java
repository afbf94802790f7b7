package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PolicyRereadTest {
    private static final Name ANN = new Name("ann", "shop");
    private static final String TEXT = """
            roles:
              - role: clerk
                db: shop
                roles: [read]
                privileges: [{resource: {db: shop, collection: orders}, actions: [insert]}]
                authenticationRestrictions: [{clientSource: [10.0.0.0/8]}]
            users:
              - user: ann
                db: shop
                password: first
                roles: [clerk]
                customData: {floor: 1}
                authenticationRestrictions: [{clientSource: [10.1.0.0/16]}]
            """;

    @TempDir
    Path folder;

    @Test
    void whatIsUnchangedIsShared() throws IOException {
        Policy earlier = Fixtures.policy(TEXT);
        Policy next = reread(TEXT + "  - {user: bob, db: shop, password: pw}\n", earlier);
        assertThat(next.roles()).isSameAs(earlier.roles());
        assertThat(next.users()).hasSize(2);
        assertThat(next.users().get(ANN)).isSameAs(earlier.users().get(ANN));
    }

    @ParameterizedTest
    @CsvSource({
        "[read], []",
        "orders, other",
        "insert, remove",
        "10.0.0.0/8, 10.0.0.0/9",
        "first, second",
        "[clerk], []",
        "floor: 1, floor: 2",
        "10.1.0.0, 10.2.0.0"
    })
    void everyChangeHoldsAndTheUserStaysTheSameUser(String from, String to) throws IOException {
        Policy earlier = Fixtures.policy(TEXT);
        Policy next = reread(TEXT.replace(from, to), earlier);
        Policy fresh = Fixtures.policy(TEXT.replace(from, to));
        User ann = fresh.users().get(ANN);
        assertThat(List.of(next.roles(), next.users())).isNotEqualTo(List.of(earlier.roles(), earlier.users()));
        assertThat(next.roles()).isEqualTo(fresh.roles());
        assertThat(next.users().get(ANN))
                .isEqualTo(ann.withIdentity(earlier.users().get(ANN).id(), ann.credentials()));
    }

    @Test
    void aUserWhoWasRemovedComesBackAsAnother() throws IOException {
        Policy earlier = Fixtures.policy(TEXT);
        Policy back = reread(TEXT, reread("roles: []", earlier));
        assertThat(back.users().get(ANN).id())
                .isNotEqualTo(earlier.users().get(ANN).id());
    }

    private Policy reread(String text, Policy earlier) throws IOException {
        return PolicyReader.reread(
                Files.writeString(folder.resolve("policy.yaml"), text), Map.of(), earlier, named -> {});
    }
}
