package dev.mongogate.server.gate;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConnectionStateTest {
    private static final ConnectionState.Running REQUEST = new ConnectionState.Running() {
        @Override
        public boolean isUnacknowledged() {
            return true;
        }

        @Override
        public void abandon() {}
    };

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', textBlock = """
            request                            | Busy            | false | false
            request GO_ON                      | Idle            | true  | true
            request HANG_UP                    | Closing         | false | true
            request STREAM_HELLOS              | StreamingHellos | false | false
            request STREAM_HELLOS close        | Closing         | false | true
            close                              | Closing         | false | true
            request close                      | Busy            | false | false
            request close GO_ON                | Closing         | false | true
            request close STREAM_HELLOS        | Closing         | false | true
            close request GO_ON                | Closing         | false | true
            leave                              | Disconnected    | true  | true
            request leave                      | Disconnected    | false | false
            request leave GO_ON request GO_ON  | Disconnected    | true  | true
            request leave HANG_UP              | Disconnected    | false | false
            request close leave GO_ON          | Disconnected    | false | false
            leave close                        | Disconnected    | false | false
            request STREAM_HELLOS leave        | Disconnected    | false | false
            """)
    void eventsLeadToAStateThatTakesRequestsOrNot(
            String events, String expected, boolean takesNew, boolean takesBegun) {
        ConnectionState state = after(new ConnectionState.Idle(), events);

        assertThat(state.getClass().getSimpleName()).isEqualTo(expected);
        assertThat(List.of(state.takesRequest(false), state.takesRequest(true))).containsExactly(takesNew, takesBegun);
    }

    @Test
    void aRequestOutlivesItsClientAndNothingOutlivesTheClose() {
        assertThat(after(new ConnectionState.Idle(), "request leave close").running())
                .isSameAs(REQUEST);
        assertThat(after(new ConnectionState.Closed(), "GO_ON close leave")).isEqualTo(new ConnectionState.Closed());
    }

    private static ConnectionState after(ConnectionState first, String events) {
        ConnectionState state = first;
        for (String event : events.split(" ")) {
            state = switch (event) {
                case "request" -> state.onRequest(REQUEST);
                case "close" -> state.onCloseWanted();
                case "leave" -> state.onDisconnect();
                default -> state.onRequestEnded(ConnectionState.Ending.valueOf(event));
            };
        }
        return state;
    }
}
