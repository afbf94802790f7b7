package dev.mongogate.server.signon;

import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.text.Words;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt64;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** A token as it was sent. Nothing in it is to be believed until its signature is. */
record Token(SignedJWT signed, JWTClaimsSet claims) {
    private static final Duration SKEW = Duration.ofSeconds(60);
    private static final Set<String> TYPES = Set.of("jwt", "at+jwt", "application/jwt", "application/at+jwt");

    /** The parser's messages are not passed on, since they may quote the token. */
    static Token parse(String text) {
        Token token;
        try {
            SignedJWT signed = SignedJWT.parse(text.strip());
            token = new Token(signed, signed.getJWTClaimsSet());
        } catch (ParseException | RuntimeException e) {
            throw Rejection.because("the token is not a signed JWT");
        }
        JWSHeader header = token.signed.getHeader();
        if (!SigningKey.isAllowed(header.getAlgorithm())) {
            throw Rejection.because("the token is signed with neither RSA nor ECDSA");
        }
        if (header.getType() != null
                && !TYPES.contains(header.getType().getType().toLowerCase(Locale.ROOT))) {
            throw Rejection.because("the token's typ is neither JWT nor at+jwt");
        }
        return token;
    }

    boolean isFor(OidcProvider provider) {
        Object named = claims.getClaim(provider.audienceClaim());
        return provider.issuer().equals(claims.getIssuer())
                && (named instanceof List<?> several
                        ? several.contains(provider.audience())
                        : provider.audience().equals(named));
    }

    String describeAddressing() {
        return "the issuer " + Words.quote(CommandError.excerpt(String.valueOf(claims.getIssuer())))
                + " and the audience " + Words.quote(CommandError.excerpt(String.join(", ", claims.getAudience())))
                + (claims.getAudience().isEmpty() ? "; for tokens without aud, see audienceClaim" : "");
    }

    /** Only after {@link #person} has accepted it. */
    Instant expiry() {
        return claims.getExpirationTime().toInstant();
    }

    /** Whom it names, if it is valid now. */
    Person person(OidcProvider provider, Instant now) {
        BsonDocument values = bson(signed.getPayload().toJSONObject()).asDocument();
        if (claims.getSubject() == null || claims.getExpirationTime() == null) {
            throw Rejection.because("the token lacks sub or exp");
        }
        if (!(Person.claim(values, provider.principalClaim()) instanceof BsonString principal)
                || principal.getValue().isEmpty()
                || principal.getValue().indexOf(0) >= 0) {
            throw Rejection.because("the token has no name in the claim " + Words.quote(provider.principalClaim()));
        }
        String name = provider.named(principal.getValue());
        if (!now.isBefore(expiry())) {
            throw Rejection.of(name, "the token expired at " + expiry());
        }
        if (claims.getNotBeforeTime() != null
                && now.plus(SKEW).isBefore(claims.getNotBeforeTime().toInstant())) {
            throw Rejection.of(
                    name,
                    "the token is not valid before " + claims.getNotBeforeTime().toInstant());
        }
        return new Person(name, groups(values, provider, name), values, name);
    }

    private static @Nullable List<String> groups(BsonDocument values, OidcProvider provider, String name) {
        String claim = provider.authorizationClaim();
        if (claim == null) {
            return null;
        }
        BsonValue found = Person.claim(values, claim);
        List<BsonValue> groups = found instanceof BsonArray list
                ? list
                : Stream.ofNullable(found).toList();
        if (found == null || !groups.stream().allMatch(BsonValue::isString)) {
            throw Rejection.of(name, "the token has no text or list of texts in the claim " + Words.quote(claim));
        }
        return groups.stream()
                .map(group -> provider.named(group.asString().getValue()))
                .toList();
    }

    /** Plain JSON: read as Extended JSON, a claim could choose its own type. */
    private static BsonValue bson(@Nullable Object json) {
        if (json instanceof Map<?, ?> fields) {
            BsonDocument document = new BsonDocument();
            fields.forEach((key, value) -> document.put(String.valueOf(key), bson(value)));
            return document;
        }
        if (json instanceof List<?> items) {
            return Documents.array(items, Token::bson);
        }
        if (json instanceof Number number) {
            return json instanceof Long ? new BsonInt64(number.longValue()) : new BsonDouble(number.doubleValue());
        }
        if (json instanceof Boolean flag) {
            return BsonBoolean.valueOf(flag);
        }
        return json == null ? BsonNull.VALUE : new BsonString(json.toString());
    }
}
