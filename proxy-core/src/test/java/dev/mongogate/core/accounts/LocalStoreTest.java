package dev.mongogate.core.accounts;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Identity;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.bson.BsonDocument;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LocalStoreTest {
    @TempDir
    Path folder;

    private Path journal;

    @BeforeEach
    void storeTwoUsers() throws IOException {
        journal = folder.resolve("accounts.journal");
        try (LocalStore store = LocalStore.open(folder)) {
            store.apply(Change.of(user("ann")));
            store.apply(Change.of(user("zoë\n\"")));
        }
    }

    @Test
    void keepsChangesAndIsPrivate() throws IOException {
        assertThat(reopened().users().values()).containsExactlyInAnyOrder(user("ann"), user("zoë\n\""));
        assumeTrue(folder.getFileSystem().supportedFileAttributeViews().contains("posix"));
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(journal)))
                .isEqualTo("rw-------");
    }

    @Test
    void dropsAChangeThatWasCutOffBeforeItWasCommitted() throws IOException {
        byte[] committed = Files.readAllBytes(journal);
        byte[] line = Journal.line(Change.of(user("late")));
        for (int length = 0; length <= line.length; length += 7) {
            Files.write(journal, committed);
            Files.write(journal, Arrays.copyOf(line, length), StandardOpenOption.APPEND);
            assertThat(reopened().users()).hasSize(2);
        }
        try (LocalStore store = LocalStore.open(folder)) {
            store.apply(Change.of(user("next")));
        }
        assertThat(reopened().users().keySet())
                .extracting(Name::name)
                .containsExactlyInAnyOrder("ann", "zoë\n\"", "next");
    }

    @Test
    void anyChangedByteOrCutIsDamage() throws IOException {
        byte[] whole = Files.readAllBytes(journal);
        for (int i = 0; i < whole.length; i++) {
            byte[] flipped = whole.clone();
            flipped[i] ^= 1;
            for (byte[] damaged : List.of(flipped, Arrays.copyOf(whole, i))) {
                assertThatThrownBy(() -> Journal.parse(journal, damaged))
                        .hasMessageContaining("the account store is damaged");
            }
        }
    }

    @Test
    void aDeletedStoreDoesNotPassForANewOne() throws IOException {
        Files.delete(journal);
        assertThatThrownBy(this::reopened).hasMessageContaining("the account store is gone");
    }

    @Test
    void isLockedWhileOpen() throws IOException {
        try (LocalStore first = LocalStore.open(folder)) {
            assertThatThrownBy(this::reopened).hasMessageContaining("in use by another mongogate");
            assertThat(LocalStore.read(folder)).isEqualTo(first.load());
        }
    }

    @Test
    void aFailedWriteChangesNothingAndTheNextSucceeds() throws IOException {
        try (LocalStore store = LocalStore.open(folder)) {
            Files.delete(journal);
            assertThatThrownBy(() -> store.apply(Change.of(user("lost")))).isInstanceOf(IOException.class);
            store.apply(Change.of(user("kept")));
        }
        assertThat(reopened().users().keySet())
                .extracting(Name::name)
                .containsExactlyInAnyOrder("ann", "zoë\n\"", "kept");
    }

    @Test
    void compactsSupersededChanges() throws IOException {
        try (LocalStore store = LocalStore.open(folder)) {
            for (int i = 0; i < 520; i++) {
                store.apply(Change.of(user("ann")));
            }
        }
        assertThat(Files.readAllLines(journal)).hasSizeLessThan(30);
        assertThat(reopened().users()).hasSize(2);
    }

    @Test
    void opensFormatOne() throws IOException {
        try (InputStream released = getClass().getResourceAsStream("/format-1.journal")) {
            Files.copy(released, journal, StandardCopyOption.REPLACE_EXISTING);
        }
        Accounts accounts = Accounts.of(Policy.NONE, reopened());
        Identity ann = accounts.identity(Fixtures.name("ann@shop"));
        assertThat(ann.rights().privileges()).isEqualTo(Need.group(Fixtures.needs("find on shop.orders")));
        assertThat(ann.user().credentials().mechanisms()).containsExactly(Mechanism.values());
        assertThat(accounts.user(Fixtures.name("gone@shop"))).isNull();
    }

    private StoredAccounts reopened() throws IOException {
        try (LocalStore store = LocalStore.open(folder)) {
            return store.load();
        }
    }

    private static User user(String name) {
        return new User(
                new Name(name, "shop"),
                new UUID(1, 2),
                Credentials.none(),
                List.of(Fixtures.name("read@shop")),
                Restrictions.NONE,
                BsonDocument.parse("{big: NumberLong(5)}"));
    }
}
