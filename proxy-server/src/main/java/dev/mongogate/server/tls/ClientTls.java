package dev.mongogate.server.tls;

import dev.mongogate.core.text.InputException;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.util.List;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.security.auth.x500.X500Principal;
import org.jspecify.annotations.Nullable;

/** TLS toward clients. A reload affects new connections only, and a failed one changes nothing. */
public final class ClientTls {
    private final Path certificate;
    private final Path key;
    private final @Nullable Path authorities;
    private final boolean requiresCertificates;
    private volatile SslContext context;

    public ClientTls(Path certificate, Path key, @Nullable Path authorities, boolean requiresCertificates) {
        this.certificate = certificate;
        this.key = key;
        this.authorities = authorities;
        this.requiresCertificates = requiresCertificates;
        this.context = load(certificate, key, authorities, requiresCertificates);
    }

    public List<Path> files() {
        return authorities == null ? List.of(certificate, key) : List.of(certificate, key, authorities);
    }

    public void reload() {
        context = load(certificate, key, authorities, requiresCertificates);
    }

    public SslHandler newHandler(ByteBufAllocator allocator) {
        return context.newHandler(allocator);
    }

    /** The subject of the client's verified certificate, if it showed one. */
    public static @Nullable X500Principal subject(Channel client) {
        SslHandler handler = client.pipeline().get(SslHandler.class);
        if (handler == null) {
            return null;
        }
        try {
            return ((X509Certificate) handler.engine().getSession().getPeerCertificates()[0]).getSubjectX500Principal();
        } catch (SSLPeerUnverifiedException e) {
            return null;
        }
    }

    private static SslContext load(Path certificate, Path key, @Nullable Path authorities, boolean required) {
        try {
            SslContextBuilder builder = SslContextBuilder.forServer(Pem.keyManagers(certificate, key));
            if (authorities != null) {
                builder.trustManager(Pem.trustManagers(authorities))
                        .clientAuth(required ? ClientAuth.REQUIRE : ClientAuth.OPTIONAL);
            }
            return builder.protocols("TLSv1.3", "TLSv1.2").build();
        } catch (GeneralSecurityException | IOException e) {
            throw InputException.unreadable(certificate, "cannot be used for TLS: " + e.getMessage());
        }
    }
}
