package dev.mongogate.server.tls;

import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** TLS toward the backend, shared by the driver's connections and the gate's own. */
public final class BackendTls {
    private final @Nullable Path authorities;
    private final @Nullable Path certificateAndKey;
    private final boolean verifiesHostName;
    private volatile SSLContext context;

    private BackendTls(@Nullable Path authorities, @Nullable Path certificateAndKey, boolean verifiesHostName) {
        this.authorities = authorities;
        this.certificateAndKey = certificateAndKey;
        this.verifiesHostName = verifiesHostName;
        this.context = read(authorities, certificateAndKey);
    }

    /** Without a file of authorities, the JVM's are trusted. */
    public static BackendTls load(
            @Nullable Path authorities, @Nullable Path certificateAndKey, boolean verifiesHostName) {
        return new BackendTls(authorities, certificateAndKey, verifiesHostName);
    }

    public SSLContext context() {
        return context;
    }

    public List<Path> files() {
        return Stream.of(authorities, certificateAndKey)
                .filter(Objects::nonNull)
                .toList();
    }

    /** For connections from now on. If a file cannot be used, it throws and nothing changes. */
    public void reload() {
        context = read(authorities, certificateAndKey);
    }

    public SslHandler newHandler(String host, int port) {
        SSLEngine engine = context.createSSLEngine(host, port);
        engine.setUseClientMode(true);
        if (verifiesHostName) {
            SSLParameters parameters = engine.getSSLParameters();
            parameters.setEndpointIdentificationAlgorithm("HTTPS");
            engine.setSSLParameters(parameters);
        }
        return new SslHandler(engine);
    }

    private static SSLContext read(@Nullable Path authorities, @Nullable Path certificateAndKey) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(
                    certificateAndKey == null
                            ? null
                            : Pem.keyManagers(certificateAndKey, certificateAndKey)
                                    .getKeyManagers(),
                    authorities == null ? null : Pem.trustManagers(authorities).getTrustManagers(),
                    null);
            return context;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalArgumentException("cannot set up TLS toward the backend: " + e.getMessage(), e);
        }
    }
}
