package dev.mongogate.server.cli;

import dev.mongogate.server.backend.BackendAccounts;
import dev.mongogate.server.transport.BackendUri;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The backend of a command other than {@code serve}. */
final class BackendOption {
    static final String DESCRIPTION =
            "The deployment's URI. Default: MONGOGATE_BACKEND, which keeps a password out of process lists.";

    private BackendOption() {}

    static BackendAccounts connect(@Nullable String flag) throws IOException, InterruptedException {
        String text = flag != null ? flag : System.getenv(Setting.BACKEND.variable());
        if (text == null || text.isBlank() || text.equals("embedded")) {
            throw new UsageException("--backend is required: a URI such as mongodb://127.0.0.1:27017");
        }
        BackendUri uri;
        try {
            uri = BackendUri.parse(text.strip()).lookUpOptions();
        } catch (IllegalArgumentException e) {
            throw new UsageException("--backend: " + e.getMessage());
        }
        uri.warnings()
                .forEach(warning -> LoggerFactory.getLogger(BackendOption.class).warn("--backend: {}", warning));
        return BackendAccounts.connect(uri);
    }
}
