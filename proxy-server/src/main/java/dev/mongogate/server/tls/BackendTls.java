package dev.mongogate.server.tls;

import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** TLS toward the backend, shared by the driver's connections and the gate's own. */
public record BackendTls(SSLContext context, boolean verifiesHostName) {
    /** Without a file of authorities, the JVM's are trusted. */
    public static BackendTls load(
            @Nullable Path authorities, @Nullable Path certificateAndKey, boolean verifiesHostName) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(
                    certificateAndKey == null
                            ? null
                            : Pem.keyManagers(certificateAndKey, certificateAndKey)
                                    .getKeyManagers(),
                    authorities == null ? null : Pem.trustManagers(authorities).getTrustManagers(),
                    null);
            return new BackendTls(context, verifiesHostName);
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalArgumentException("cannot set up TLS toward the backend: " + e.getMessage(), e);
        }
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
}
