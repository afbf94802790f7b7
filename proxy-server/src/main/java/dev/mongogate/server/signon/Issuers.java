package dev.mongogate.server.signon;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.KeySource;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.text.RegexBudget;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The policy's OIDC providers. A reload keeps those that are unchanged, with their keys and their logins. */
public final class Issuers implements AutoCloseable {
    private final Executor workers;
    private volatile List<TokenChecker> checkers = List.of();
    private volatile Map<KeySource, IssuerKeys> keys = Map.of();

    Issuers(Executor workers) {
        this.workers = workers;
    }

    /** Fails with a {@link Rejection}. */
    public CompletableFuture<ExternalLogin> check(String text) {
        return CompletableFuture.completedFuture(text).thenComposeAsync(this::checkNow, workers);
    }

    /** Where to send a person who gives this name, or none. It only routes: any provider's token is accepted afterwards. */
    public CompletableFuture<OidcProvider> forPerson(String name) {
        return CompletableFuture.supplyAsync(() -> choose(name), workers);
    }

    private CompletableFuture<ExternalLogin> checkNow(String text) {
        Token token = Token.parse(text);
        return checkers.stream()
                .filter(each -> token.isFor(each.provider()))
                .findFirst()
                .orElseThrow(() -> Rejection.because("no provider has " + token.describeAddressing()))
                .check(token);
    }

    private OidcProvider choose(String name) {
        List<OidcProvider> forPeople = checkers.stream()
                .map(TokenChecker::provider)
                .filter(each -> each.humanFlow() != null)
                .toList();
        if (forPeople.isEmpty()) {
            throw Rejection.because("the providers serve workloads alone");
        }
        if (name.isEmpty() && forPeople.size() == 1) {
            return forPeople.get(0);
        }
        return forPeople.stream()
                .filter(each -> fits(name, requireNonNull(each.humanFlow()).matchPattern()))
                .findFirst()
                .orElseThrow(() -> Rejection.because(
                        name.isEmpty()
                                ? "there are several providers, so give a user name"
                                : "no provider's matchPattern fits this user name"));
    }

    private static boolean fits(String name, String pattern) {
        try {
            return new RegexBudget().find(Pattern.compile(pattern), name);
        } catch (RegexBudget.Exceeded e) {
            throw Rejection.because("a matchPattern takes too many steps on this user name");
        }
    }

    synchronized void follow(List<OidcProvider> providers) {
        Map<KeySource, IssuerKeys> oldKeys = keys;
        List<TokenChecker> oldCheckers = checkers;
        Map<KeySource, IssuerKeys> newKeys = new LinkedHashMap<>();
        List<TokenChecker> newCheckers = new ArrayList<>();
        for (OidcProvider provider : providers) {
            IssuerKeys own = newKeys.computeIfAbsent(
                    provider.keys(),
                    source -> Objects.requireNonNullElseGet(oldKeys.get(source), () -> new IssuerKeys(source)));
            newCheckers.add(oldCheckers.stream()
                    .filter(each -> each.provider().equals(provider))
                    .findAny()
                    .orElseGet(() -> new TokenChecker(provider, own, workers)));
        }
        keys = newKeys;
        checkers = List.copyOf(newCheckers);
        oldCheckers.stream().filter(each -> !newCheckers.contains(each)).forEach(TokenChecker::retire);
        oldKeys.values().stream().filter(each -> !newKeys.containsValue(each)).forEach(IssuerKeys::close);
    }

    Stream<ProviderHealth> health() {
        return keys.values().stream().map(IssuerKeys::health);
    }

    @Override
    public void close() {
        follow(List.of());
    }
}
