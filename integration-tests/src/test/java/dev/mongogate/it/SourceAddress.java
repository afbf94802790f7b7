package dev.mongogate.it;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Relays connections so that they come from a chosen loopback address, which the driver cannot do itself. */
final class SourceAddress implements AutoCloseable {
    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final ExecutorService threads = Executors.newCachedThreadPool();

    SourceAddress(String address, int targetPort) throws IOException {
        threads.submit(() -> {
            while (true) {
                Socket client = listener.accept();
                Socket target = Wire.connect(targetPort, address);
                threads.submit(() -> copy(client, target));
                threads.submit(() -> copy(target, client));
            }
        });
    }

    int port() {
        return listener.getLocalPort();
    }

    @Override
    public void close() throws IOException {
        listener.close();
        threads.shutdown();
    }

    private static long copy(Socket from, Socket to) throws IOException {
        try (from;
                to) {
            return from.getInputStream().transferTo(to.getOutputStream());
        }
    }
}
