package dev.mongogate.server.accounts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AccountServiceTest {
    private static final Name ANN = new Name("ann", "shop");

    @Test
    void aDirectWriteIsDoneAgainOnlyIfItsOwnAccountChangedAndHoldsUpNobody(@TempDir Path folder) throws Exception {
        try (AccountService accounts = new AccountService(Policy.NONE, LocalStore.open(folder), source -> List.of())) {
            List<CompletableFuture<AccountCommands.Outcome>> edits = new CopyOnWriteArrayList<>();
            Semaphore asked = new Semaphore(0);
            CompletableFuture<BsonDocument> slow = accounts.change("slow", stored -> {
                edits.add(new CompletableFuture<>());
                asked.release();
                return edits.get(edits.size() - 1);
            });
            asked.acquire();
            accounts.change("quick", stored -> CompletableFuture.completedFuture(put("ann", 1)))
                    .join();
            edits.get(0).complete(put("ann", 2));

            asked.acquire();
            accounts.change("quick", stored -> CompletableFuture.completedFuture(put("bo", 3)))
                    .join();
            edits.get(1).complete(put("ann", 4));
            slow.join();
            assertThat(accounts.current().stored().users()).hasSize(2);
            assertThat(accounts.current().user(ANN).customData()).isEqualTo(BsonDocument.parse("{n: 4}"));
        }
    }

    private static AccountCommands.Outcome put(String name, int number) {
        User user = new User(
                new Name(name, "shop"),
                UUID.randomUUID(),
                Credentials.none(),
                List.of(),
                Restrictions.NONE,
                BsonDocument.parse("{n: " + number + "}"));
        return new AccountCommands.Outcome(
                new Change(List.of(user), List.of(), List.of(), List.of()), new BsonDocument());
    }
}
