package dev.mongogate.server.gate;

import org.jspecify.annotations.Nullable;

/** Where a client's connection stands. Each event gives the next state. */
sealed interface ConnectionState {

    /** A request in progress, as far as the connection's state depends on it. */
    interface Running {
        /** Whether its client has sent it and needs no more, so that it is to run even if the client has left. */
        boolean isUnacknowledged();

        void abandon();
    }

    /** What a request leaves its connection to do. */
    enum Ending {
        GO_ON,
        HANG_UP,
        STREAM_HELLOS
    }

    /** It waits for the next request. */
    record Idle() implements ConnectionState {}

    /** One request runs. With {@code isLast}, the connection closes after it. */
    record Busy(Running request, boolean isLast) implements ConnectionState {}

    /** It sends a monitor one hello after another, and takes no more requests. */
    record StreamingHellos() implements ConnectionState {}

    /** It closes once its replies are out. Only a request that has partly arrived is still taken. */
    record Closing() implements ConnectionState {}

    /** The client has left. The unacknowledged writes that it sent still run, as on mongod, unless it was being closed. */
    record Disconnected(@Nullable Running request, boolean takesMore) implements ConnectionState {}

    /** All that it held has been given back. */
    record Closed() implements ConnectionState {}

    default @Nullable Running running() {
        return this instanceof Busy busy ? busy.request : this instanceof Disconnected left ? left.request : null;
    }

    default boolean takesRequest(boolean hasPartlyArrived) {
        return this instanceof Idle
                || (this instanceof Closing && hasPartlyArrived)
                || (this instanceof Disconnected left && left.request == null && left.takesMore);
    }

    default ConnectionState onRequest(Running request) {
        return this instanceof Disconnected
                ? new Disconnected(request, true)
                : new Busy(request, this instanceof Closing);
    }

    default ConnectionState onRequestEnded(Ending ending) {
        if (this instanceof Disconnected left) {
            return new Disconnected(null, left.takesMore && ending == Ending.GO_ON);
        }
        if (!(this instanceof Busy busy)) {
            return this;
        }
        return busy.isLast || ending == Ending.HANG_UP
                ? new Closing()
                : ending == Ending.STREAM_HELLOS ? new StreamingHellos() : new Idle();
    }

    /** The gate is stopping, or the stream cannot be read on. */
    default ConnectionState onCloseWanted() {
        if (this instanceof Disconnected left) {
            return new Disconnected(left.request, false);
        }
        return this instanceof Busy busy ? new Busy(busy.request, true) : this instanceof Closed ? this : new Closing();
    }

    default ConnectionState onDisconnect() {
        if (this instanceof Disconnected || this instanceof Closed) {
            return this;
        }
        return new Disconnected(running(), this instanceof Idle || (this instanceof Busy busy && !busy.isLast));
    }
}
