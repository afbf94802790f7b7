package dev.mongogate.server.admin;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class AdminServerTest {
    @Test
    void livenessFailsOnlyForWhatARestartMends() throws IOException {
        InetSocketAddress address;
        try (ServerSocket probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            address = (InetSocketAddress) probe.getLocalSocketAddress();
        }
        List<String> fatal = new CopyOnWriteArrayList<>();
        AdminServer server = new AdminServer(
                address,
                new Metrics(false),
                () -> new AdminServer.Readiness(List.of("no backend"), List.of()),
                () -> fatal);
        try (server) {
            assertThat(get(address, "/readyz")).startsWith("HTTP/1.1 503");
            assertThat(get(address, "/healthz")).startsWith("HTTP/1.1 200");

            fatal.add("a thread has ended");

            assertThat(get(address, "/healthz")).startsWith("HTTP/1.1 503").endsWith("a thread has ended\n");
        }
    }

    private static String get(InetSocketAddress address, String path) throws IOException {
        try (Socket socket = new Socket(address.getAddress(), address.getPort())) {
            socket.getOutputStream().write(("GET " + path + " HTTP/1.1\r\nHost: gate\r\n\r\n").getBytes(US_ASCII));
            return new String(socket.getInputStream().readAllBytes(), US_ASCII);
        }
    }
}
