package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.User;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** X.509: the user of {@code $external} whose name is the subject of the certificate that TLS has verified. */
public final class CertificateLogin implements LoginMechanism {
    @Override
    public String name() {
        return "MONGODB-X509";
    }

    @Override
    public boolean usesSasl() {
        return false;
    }

    @Override
    public CompletableFuture<Step> begin(Attempt attempt, Accounts accounts) {
        if (!attempt.db().equals(Namespaces.EXTERNAL)) {
            throw ErrorCode.PROTOCOL_ERROR.error("X.509 authentication must always use the $external database.");
        }
        String subject = attempt.certificateSubject();
        String claimed = Documents.string(attempt.message(), "user", "");
        Name name = new Name(subject == null ? claimed : subject, attempt.db());
        User user = subject == null ? null : accounts.user(name);
        return CompletableFuture.completedFuture(
                user == null || !(claimed.isEmpty() || claimed.equals(subject))
                        ? new Failed(name, Scram.failed(), false)
                        : new Proved(
                                user,
                                new BsonDocument("dbname", new BsonString(name.db()))
                                        .append("user", new BsonString(name.name()))));
    }
}
