package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.User;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import javax.security.auth.x500.X500Principal;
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
        X500Principal subject = attempt.certificateSubject();
        String claimed = Documents.string(attempt.message(), "user", "");
        if (subject == null) {
            return CompletableFuture.completedFuture(
                    new Failed(new Name(claimed, attempt.db()), Scram.failed(), false));
        }
        // Java's spelling comes first: such a user was made for the gate, and may have less than one from the backend.
        Name byJava = new Name(SubjectNames.byJava(subject), attempt.db());
        Name byMongod = new Name(SubjectNames.byMongod(subject), attempt.db());
        Name name = accounts.user(byJava) != null ? byJava : byMongod;
        User user = accounts.user(name);
        return CompletableFuture.completedFuture(
                user == null || !List.of("", byJava.name(), byMongod.name()).contains(claimed)
                        ? new Failed(name, Scram.failed(), false)
                        : new Proved(
                                user,
                                new BsonDocument("dbname", new BsonString(name.db()))
                                        .append("user", new BsonString(name.name()))));
    }
}
