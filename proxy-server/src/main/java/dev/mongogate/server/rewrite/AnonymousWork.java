package dev.mongogate.server.rewrite;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.Cursors;
import java.time.Duration;
import java.util.Objects;
import java.util.UUID;

/**
 * The cursors and transactions that clients began in observe mode as nobody. A policy may come to trust such a client at
 * any moment. Naming the user in that work's session would then make it another session to the backend.
 */
public final class AnonymousWork {
    private static final Duration LONGEST_TRANSACTION = Duration.ofMinutes(10);
    private static final int MAX_SESSIONS = 100_000;

    private final Cursors cursors;
    private final Cache<UUID, Long> transactions = Caffeine.newBuilder()
            .maximumSize(MAX_SESSIONS)
            .expireAfterWrite(LONGEST_TRANSACTION)
            .executor(Runnable::run)
            .build();
    private volatile boolean hasBeenAny;

    public AnonymousWork(Cursors cursors) {
        this.cursors = cursors;
    }

    /** Notes a command of nobody's that has a session. A retryable write counts as a transaction. */
    void note(Command command) {
        hasBeenAny = true;
        Field number = command.transaction().number();
        if (number != null && number.isNumber()) {
            transactions.put(requireNonNull(command.session()), number.longValue());
        }
    }

    boolean isContinuedBy(JudgedCommand judged) {
        if (!hasBeenAny) {
            return false;
        }
        Field number = judged.command().transaction().number();
        if (number != null) {
            return number.isNumber()
                    && Objects.equals(
                            number.longValue(),
                            transactions.getIfPresent(
                                    requireNonNull(judged.command().session())));
        }
        CursorTable.Cursor cursor = cursors.continuedBy(judged);
        return cursor != null && cursor.facts().owners().isEmpty();
    }
}
