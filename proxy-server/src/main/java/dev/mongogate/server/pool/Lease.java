package dev.mongogate.server.pool;

import static java.util.Objects.requireNonNull;

import dev.mongogate.server.transport.MemberConnection;
import org.jspecify.annotations.Nullable;

/** A backend connection while one client has it. Only that client's event loop touches it. */
public sealed class Lease permits Slot {
    @Nullable
    MemberConnection connection;

    Pin pin = Pin.NONE;

    Lease(@Nullable MemberConnection connection) {
        this.connection = connection;
    }

    public final MemberConnection connection() {
        return requireNonNull(connection);
    }

    final boolean isOpen() {
        return connection != null && connection.isOpen();
    }
}
