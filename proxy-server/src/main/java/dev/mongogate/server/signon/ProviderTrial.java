package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.LdapQuery;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Tries each provider of a policy once, for {@code check --connect}. */
public final class ProviderTrial {
    private final List<Finding> findings = new ArrayList<>();

    public enum Kind {
        OK,
        WARNING,
        ERROR
    }

    public record Finding(Kind kind, String text) {}

    private ProviderTrial() {}

    /** With a user name, it also says what the directory makes of that. */
    public static List<Finding> run(Accounts accounts, @Nullable String user) throws InterruptedException {
        ProviderTrial trial = new ProviderTrial();
        IdentityProviders providers = accounts.policy().identity();
        for (OidcProvider provider : providers.oidc()) {
            trial.issuer(provider);
        }
        LdapDirectory ldap = providers.ldap();
        if (ldap != null) {
            try (Replicas replicas = new Replicas(ldap)) {
                replicas.servers().forEach(server -> trial.server(replicas.on(server), accounts, user));
                replicas.allServers().stream().skip(replicas.servers().size()).forEach(trial::answers);
            }
        }
        return trial.findings;
    }

    private void issuer(OidcProvider provider) throws InterruptedException {
        String name = provider.issuer();
        try {
            Discovery.Published published = new Discovery(provider.keys()).read();
            if (published.keys().isEmpty()) {
                note(Kind.ERROR, name, Discovery.NO_KEYS);
            } else {
                note(Kind.OK, name, "answers; signing keys: " + published.keys().size());
            }
            if (provider.humanFlow() != null && published.lacksLoginPage()) {
                note(Kind.WARNING, name, "it has no page at which people log in; write supportsHumanFlows: false");
            }
        } catch (IOException e) {
            note(Kind.ERROR, name, String.valueOf(e.getMessage()));
        }
    }

    private boolean answers(DirectoryServer server) {
        Replicas.probe(server);
        String problem = server.health().problem();
        note(problem == null ? Kind.OK : Kind.ERROR, server.health().address(), problem == null ? "answers" : problem);
        return problem == null;
    }

    private void server(DirectorySearch search, Accounts accounts, @Nullable String user) {
        String name = search.server().health().address();
        if (!answers(search.server())) {
            return;
        }
        try {
            bases(search, name);
            for (Name role : new TreeSet<>(accounts.roles().custom().keySet())) {
                if (accounts.policy().identity().isGroup(role)
                        && DistinguishedNames.normal(role.name()) != null
                        && !search.sees(role.name())) {
                    note(Kind.WARNING, name, "there is a role for " + role.name() + ", but no such group can be seen");
                }
            }
            if (user != null) {
                person(search, accounts, user);
            }
        } catch (DirectoryServer.Unavailable | Rejection e) {
            note(Kind.ERROR, name, String.valueOf(e.getMessage()));
        } catch (LDAPException e) {
            note(Kind.ERROR, name, Replicas.describe(e));
        }
    }

    /** The part of each template that is the same for everyone must be there. */
    private void bases(DirectorySearch search, String name) throws DirectoryServer.Unavailable {
        Map<String, Kind> templates = new LinkedHashMap<>();
        for (LdapDirectory.Mapping rule : search.settings().mappings()) {
            LdapQuery query = rule.query();
            // A bind works where the query account sees nothing.
            templates.put(
                    query == null ? rule.substitution() : query.base(), query == null ? Kind.WARNING : Kind.ERROR);
        }
        Optional.ofNullable(search.settings().groupQuery()).ifPresent(query -> templates.put(query.base(), Kind.ERROR));
        for (Map.Entry<String, Kind> template : templates.entrySet()) {
            String base = template.getKey().replaceFirst("^.*}[^,]*,?", "");
            if (DistinguishedNames.normal(base) != null && !search.sees(base)) {
                note(
                        template.getValue(),
                        name,
                        base + " does not exist, or "
                                + (search.settings().queryAccount() == null
                                        ? "needs a queryUser"
                                        : "queryUser may not read it"));
            }
        }
    }

    private void person(DirectorySearch search, Accounts accounts, String user)
            throws DirectoryServer.Unavailable, LDAPException {
        String name = search.server().health().address();
        DirectorySearch.Found found = search.find(user);
        note(
                found.seen() ? Kind.OK : Kind.WARNING,
                name,
                user + " is " + found.dn() + (found.seen() ? "" : ", which cannot be seen")
                        + (found.failure() == null ? "" : ": " + Replicas.describe(found.failure())));
        Person person = search.person(found, found.account());
        Identity identity = accounts.identity(person);
        for (String group : Objects.requireNonNullElse(person.groups(), List.<String>of())) {
            note(
                    Kind.OK,
                    name,
                    user + " is in " + group
                            + (accounts.roles().rolesOfGroups(List.of(group)).isEmpty()
                                    ? ", which has no role"
                                    : ", which has a role"));
        }
        if (identity == null || identity.heldRoles().isEmpty()) {
            note(Kind.WARNING, name, user + " gets no role from this policy");
        }
    }

    private void note(Kind kind, String provider, String text) {
        findings.add(new Finding(kind, Words.printable(provider + ": " + text)));
    }
}
