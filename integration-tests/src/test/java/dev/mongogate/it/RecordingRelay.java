package dev.mongogate.it;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;

/** Stands before a real server, and keeps every message that is sent to it. */
final class RecordingRelay implements AutoCloseable {
    final int port = Child.freePort();
    final Queue<ByteBuffer> frames = new java.util.concurrent.ConcurrentLinkedQueue<>();
    final AtomicInteger connections = new AtomicInteger();
    private final ServerSocket listener = new ServerSocket(port, 500, InetAddress.getLoopbackAddress());

    RecordingRelay(int server) throws IOException {
        Background.run(() -> {
            while (true) {
                Wire client = new Wire(listener.accept());
                Wire backend = new Wire(server);
                backend.socket.setSoTimeout(0);
                connections.incrementAndGet();
                Background.run(() -> {
                    try (client;
                            backend) {
                        return backend.socket.getInputStream().transferTo(client.socket.getOutputStream());
                    }
                });
                Background.run(() -> {
                    try (client;
                            backend) {
                        while (true) {
                            ByteBuffer frame = client.readFrame();
                            frames.add(frame);
                            backend.send(frame.array());
                        }
                    }
                });
            }
        });
    }

    String uri() {
        return "mongodb://127.0.0.1:" + port + "/?directConnection=true";
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }
}
