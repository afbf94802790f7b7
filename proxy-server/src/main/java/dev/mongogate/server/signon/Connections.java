package dev.mongogate.server.signon;

import dev.mongogate.core.identity.Authorities;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.tls.BackendTls;
import java.io.IOException;
import java.net.ConnectException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.channels.UnresolvedAddressException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateException;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** What connections to either kind of provider share: whom they trust, and how their failures are worded. */
final class Connections {
    private Connections() {}

    static SSLContext tls(@Nullable Authorities authorities) throws IOException {
        try {
            return BackendTls.load(authorities == null ? null : authorities.file(), null, true)
                    .context();
        } catch (InputException | IllegalArgumentException e) {
            throw new IOException("caFile cannot be used: " + e.getMessage(), e);
        }
    }

    /** The cause in words, or else the fallback. */
    static String explain(Throwable failure, String fallback) {
        String found = fallback;
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof UnknownHostException || cause instanceof UnresolvedAddressException) {
                found = "its host name is unknown";
            } else if (cause instanceof SocketTimeoutException || cause instanceof java.net.http.HttpTimeoutException) {
                return "it did not answer in time";
            } else if (cause instanceof ConnectException) {
                found = "it takes no connections";
            } else if (cause instanceof CertPathBuilderException || cause instanceof CertPathValidatorException) {
                found = "its certificate is not trusted (" + cause.getMessage() + "); see caFile";
            } else if (cause instanceof CertificateException
                    && String.valueOf(cause.getMessage()).startsWith("No ")) {
                found = "its certificate is for another host: " + cause.getMessage();
            } else if (cause instanceof SSLException) {
                found = "TLS failed: " + cause.getMessage();
            }
        }
        return found;
    }
}
