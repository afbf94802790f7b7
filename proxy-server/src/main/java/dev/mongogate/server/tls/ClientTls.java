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
import java.util.Map;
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

    /** The subject of the client's verified certificate in RFC 2253 form, if it showed one. */
    public static @Nullable String subject(Channel client) {
        SslHandler handler = client.pipeline().get(SslHandler.class);
        if (handler == null) {
            return null;
        }
        try {
            X509Certificate own =
                    (X509Certificate) handler.engine().getSession().getPeerCertificates()[0];
            // MongoDB spells these out, where Java would print their numbers.
            Map<String, String> keywords = Map.of(
                    "1.2.840.113549.1.9.1",
                    "emailAddress",
                    "2.5.4.4",
                    "SN",
                    "2.5.4.5",
                    "serialNumber",
                    "2.5.4.12",
                    "title",
                    "2.5.4.17",
                    "postalCode",
                    "2.5.4.42",
                    "GN");
            return own.getSubjectX500Principal().getName(X500Principal.RFC2253, keywords);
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
