package dev.mongogate.it;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** A SOCKS5 relay whose connections come from a chosen loopback address, which the driver cannot arrange itself. */
final class SourceAddress implements AutoCloseable {
    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final ExecutorService threads = Executors.newCachedThreadPool();

    SourceAddress(String address) throws IOException {
        threads.submit(() -> {
            while (true) {
                Socket client = listener.accept();
                threads.submit(() -> relay(client, address));
            }
        });
    }

    MongoClient client(String uri, String appName) {
        return MongoClients.create(MongoClientSettings.builder()
                .applyConnectionString(new ConnectionString(uri))
                .applicationName(appName)
                .applyToSocketSettings(socket -> socket.applyToProxySettings(
                        proxy -> proxy.host("127.0.0.1").port(listener.getLocalPort())))
                .build());
    }

    @Override
    public void close() throws IOException {
        listener.close();
        threads.shutdown();
    }

    /** Whatever host is asked for, it connects to that port of loopback. */
    private long relay(Socket client, String address) throws IOException {
        try (client) {
            client.setTcpNoDelay(true);
            DataInputStream in = new DataInputStream(client.getInputStream());
            in.skipNBytes(in.readNBytes(2)[1]);
            client.getOutputStream().write(new byte[] {5, 0});
            in.skipNBytes(in.readNBytes(4)[3] == 1 ? 4 : in.readUnsignedByte());
            Socket target = Wire.connect(in.readUnsignedShort(), address);
            client.getOutputStream().write(new byte[] {5, 0, 0, 1, 0, 0, 0, 0, 0, 0});
            threads.submit(() -> copy(target, client));
            return copy(client, target);
        }
    }

    private static long copy(Socket from, Socket to) throws IOException {
        try (from;
                to) {
            return from.getInputStream().transferTo(to.getOutputStream());
        }
    }
}
