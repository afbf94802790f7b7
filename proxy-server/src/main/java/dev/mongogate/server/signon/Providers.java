package dev.mongogate.server.signon;

import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The identity providers of the policy in force. Nothing runs for a kind that it does not have. */
public final class Providers implements AutoCloseable {
    private final Issuers issuers;

    private volatile @Nullable Directory directory;

    public Providers(Executor workers) {

        this.issuers = new Issuers(workers);
    }

    public Issuers issuers() {
        return issuers;
    }

    public @Nullable Directory directory() {
        return directory;
    }

    /** Returns at once; the providers are asked in the background. */
    public synchronized void follow(IdentityProviders settings) {
        issuers.follow(settings.oidc());
        Directory before = directory;
        LdapDirectory ldap = settings.ldap();
        if (ldap == null) {
            directory = null;
            Optional.ofNullable(before).ifPresent(Directory::close);
        } else if (before == null) {
            directory = new Directory(ldap);
        } else {
            before.follow(ldap);
        }
    }

    public List<ProviderHealth> health() {
        return Stream.concat(issuers.health(), Stream.ofNullable(directory).flatMap(Directory::health))
                .toList();
    }

    @Override
    public void close() {
        follow(IdentityProviders.NONE);
    }
}
