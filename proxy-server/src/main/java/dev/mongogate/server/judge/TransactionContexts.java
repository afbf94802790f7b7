package dev.mongogate.server.judge;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.RequestContext;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** The context of each session's latest transaction or retryable write, which its later commands must not contradict. */
public final class TransactionContexts {
    private static final int MAX_SESSIONS = 100_000;

    /** As long as a server keeps an idle session. */
    private static final Duration LIFE = Duration.ofMinutes(30);

    private final Cache<Session, Latest> latest = Caffeine.newBuilder()
            .maximumSize(MAX_SESSIONS)
            .expireAfterWrite(LIFE)
            .executor(Runnable::run)
            .build();

    private record Session(List<UUID> owners, UUID id) {}

    private record Latest(long number, RequestContext context) {}

    RequestContext of(Command command, Caller caller) {
        Session session = session(command, caller);
        Latest known = session == null ? null : latest.getIfPresent(session);
        return known != null && known.number == number(command) ? known.context : RequestContext.NONE;
    }

    /** For a command that has been allowed. A transaction that began without a context takes the first that it names. */
    void note(Command command, Caller caller, RequestContext context) {
        Session session = context.isEmpty() ? null : session(command, caller);
        if (session != null) {
            latest.asMap()
                    .merge(
                            session,
                            new Latest(number(command), context),
                            (before, now) -> before.number == now.number
                                    ? new Latest(now.number, before.context.and(context))
                                    : before.number > now.number ? before : now);
        }
    }

    private static @Nullable Session session(Command command, Caller caller) {
        Field number = command.transaction().number();
        UUID id = number != null && number.isNumber() ? command.session() : null;
        return id == null ? null : new Session(caller.userIds(), id);
    }

    private static long number(Command command) {
        return requireNonNull(command.transaction().number())
                .toValue()
                .asNumber()
                .longValue();
    }
}
