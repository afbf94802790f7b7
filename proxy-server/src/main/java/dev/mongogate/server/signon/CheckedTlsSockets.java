package dev.mongogate.server.signon;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;

/** TLS sockets that check the server's name, and give up on a handshake that stalls. The LDAP library would wait for good. */
final class CheckedTlsSockets extends SSLSocketFactory {
    private final SSLSocketFactory plain;
    private final int timeoutMillis;

    CheckedTlsSockets(SSLContext context, Duration timeout) {
        this.plain = context.getSocketFactory();
        this.timeoutMillis = (int) timeout.toMillis();
    }

    @Override
    public Socket createSocket() throws IOException {
        return checked(plain.createSocket());
    }

    /** For StartTLS. */
    @Override
    public Socket createSocket(Socket connected, String host, int port, boolean closesIt) throws IOException {
        SSLSocket socket = checked(plain.createSocket(connected, host, port, closesIt));
        socket.startHandshake();
        return socket;
    }

    @Override
    public Socket createSocket(String host, int port) throws IOException {
        return checked(plain.createSocket(host, port));
    }

    @Override
    public Socket createSocket(String host, int port, InetAddress from, int fromPort) throws IOException {
        return checked(plain.createSocket(host, port, from, fromPort));
    }

    @Override
    public Socket createSocket(InetAddress host, int port) throws IOException {
        return checked(plain.createSocket(host, port));
    }

    @Override
    public Socket createSocket(InetAddress host, int port, InetAddress from, int fromPort) throws IOException {
        return checked(plain.createSocket(host, port, from, fromPort));
    }

    @Override
    public String[] getDefaultCipherSuites() {
        return plain.getDefaultCipherSuites();
    }

    @Override
    public String[] getSupportedCipherSuites() {
        return plain.getSupportedCipherSuites();
    }

    private SSLSocket checked(Socket made) throws IOException {
        SSLSocket socket = (SSLSocket) made;
        SSLParameters parameters = socket.getSSLParameters();
        parameters.setEndpointIdentificationAlgorithm("LDAPS");
        socket.setSSLParameters(parameters);
        socket.setSoTimeout(timeoutMillis);
        return socket;
    }
}
