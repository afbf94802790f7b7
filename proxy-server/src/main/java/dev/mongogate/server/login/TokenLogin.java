package dev.mongogate.server.login;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.signon.Issuers;
import java.util.concurrent.CompletableFuture;
import org.bson.BSONException;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** OIDC. A client that has a token sends it at once. One that has none is first told where to get it. */
public record TokenLogin(Issuers issuers) implements LoginMechanism {
    @Override
    public String name() {
        return "MONGODB-OIDC";
    }

    @Override
    public boolean usesSasl() {
        return true;
    }

    @Override
    public boolean isEnabled(Accounts accounts) {
        return !accounts.policy().identity().oidc().isEmpty();
    }

    @Override
    public boolean sendsSecret() {
        return true;
    }

    @Override
    public CompletableFuture<Step> begin(Attempt attempt, Accounts accounts) {
        BsonDocument message = attempt.message();
        BsonDocument payload = payload(message);
        if (payload == null || payload.containsKey("jwt")) {
            return token(message);
        }
        String name = payload.get("n") instanceof BsonString given ? given.getValue() : "";
        if (name.length() > SignOnSteps.MAX_NAME_LENGTH) {
            return SignOnSteps.malformed("the name is too long");
        }
        return issuers.forPerson(name)
                .handle((provider, failure) -> provider != null
                        ? new Challenge(
                                SignOnSteps.user(name),
                                Sasl.reply(message, directions(provider), false),
                                false,
                                this::token)
                        : new Failed(
                                SignOnSteps.user(name),
                                ErrorCode.AUTHENTICATION_FAILED.error("Authentication failed: "
                                        + Delay.cause(failure).getMessage()),
                                false));
    }

    private CompletableFuture<Step> token(BsonDocument message) {
        BsonDocument payload = payload(message);
        return payload != null && payload.get("jwt") instanceof BsonString token
                ? SignOnSteps.external(issuers.check(token.getValue()), message, "", false)
                : SignOnSteps.malformed("the payload is not a document with a jwt");
    }

    private static byte[] directions(OidcProvider provider) {
        OidcProvider.HumanFlow flow = requireNonNull(provider.humanFlow());
        BsonDocument directions = new BsonDocument("issuer", new BsonString(provider.issuer()))
                .append("clientId", new BsonString(flow.clientId()));
        return BsonView.encode(
                flow.requestScopes().isEmpty()
                        ? directions
                        : directions.append("requestScopes", Documents.strings(flow.requestScopes())));
    }

    private static @Nullable BsonDocument payload(BsonDocument message) {
        try {
            return BsonView.of(Sasl.payload(message)).toDocument();
        } catch (CommandError | BSONException e) {
            return null;
        }
    }
}
