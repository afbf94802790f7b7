package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPConnection;
import com.unboundid.ldap.sdk.LDAPConnectionOptions;
import com.unboundid.ldap.sdk.LDAPConnectionPool;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.LDAPSearchException;
import com.unboundid.ldap.sdk.ResultCode;
import com.unboundid.ldap.sdk.SearchRequest;
import com.unboundid.ldap.sdk.SearchResult;
import com.unboundid.ldap.sdk.SimpleBindRequest;
import com.unboundid.ldap.sdk.SingleServerSet;
import com.unboundid.ldap.sdk.StartTLSPostConnectProcessor;
import com.unboundid.ldap.sdk.extensions.WhoAmIExtendedRequest;
import com.unboundid.ldap.sdk.extensions.WhoAmIExtendedResult;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The connections to one LDAP server. Passwords are tried on connections of their own, which never search. Calls block. */
final class DirectoryServer implements AutoCloseable {
    private static final int MAX_IDLE = 8;
    /** Firewalls forget idle connections without a word. */
    private static final Duration MAX_AGE = Duration.ofMinutes(1);

    private final LdapDirectory settings;
    private final LdapDirectory.Server address;
    private final ProviderHealth health;
    private @Nullable Pools pools;
    private boolean closed;

    private record Pools(LDAPConnectionPool searches, LDAPConnectionPool binds) {}

    private interface Operation<T> {
        T on(LDAPConnection connection) throws LDAPException;
    }

    /** This server gave no verdict, and another may. */
    static final class Unavailable extends Exception {
        private static final long serialVersionUID = 1;

        /** Set if the server is there, and has answered a request with this. */
        final @Nullable LDAPException answer;

        Unavailable(String reason, @Nullable Throwable cause) {
            this(reason, cause, null);
        }

        private Unavailable(String reason, @Nullable Throwable cause, @Nullable LDAPException answer) {
            super(reason, cause, false, false);
            this.answer = answer;
        }
    }

    DirectoryServer(LdapDirectory settings, LdapDirectory.Server address) {
        this.settings = settings;
        this.address = address;
        this.health = new ProviderHealth("ldap", address.toString());
    }

    ProviderHealth health() {
        return health;
    }

    LdapDirectory.Server address() {
        return address;
    }

    /** Null if the base does not exist. A result that is cut short is an error, and a referral is a result. */
    @Nullable
    SearchResult search(SearchRequest request) throws Unavailable, LDAPException {
        try {
            return run(pools().searches, connection -> connection.search(request));
        } catch (LDAPSearchException e) {
            if (e.getResultCode().equals(ResultCode.NO_SUCH_OBJECT)) {
                return null;
            }
            if (e.getResultCode().equals(ResultCode.REFERRAL)) {
                return e.getSearchResult();
            }
            throw e;
        }
    }

    /**
     * Tries a password. The server's own words are left out of a refusal, since it has seen the password.
     *
     * @param asksWho whether to ask the server whom it takes the name for (RFC 4532)
     * @return that answer, or else nothing
     * @throws Rejection if the password is refused
     */
    String bind(String name, byte[] password, boolean asksWho) throws Unavailable {
        try {
            return run(pools().binds, connection -> {
                connection.bind(new SimpleBindRequest(name, password));
                return asksWho ? whoAmI(connection) : "";
            });
        } catch (LDAPException e) {
            if (Set.of(ResultCode.CONFIDENTIALITY_REQUIRED, ResultCode.STRONG_AUTH_REQUIRED)
                    .contains(e.getResultCode())) {
                throw new Unavailable("it takes passwords only over TLS", null);
            }
            throw Rejection.because("the directory answers "
                    + Words.quote(e.getResultCode().getName()) + " for " + CommandError.excerpt(name));
        }
    }

    /** Connects, and logs in as the query account if it must. A server that will not show its root entry is up too. */
    void probe() throws Unavailable {
        try {
            run(pools().searches, connection -> connection.getEntry("", SearchRequest.NO_ATTRIBUTES) != null);
        } catch (LDAPException answered) {
            return;
        }
    }

    @Override
    public synchronized void close() {
        closed = true;
        if (pools != null) {
            pools.searches.close();
            pools.binds.close();
        }
    }

    private static String whoAmI(LDAPConnection connection) {
        try {
            return connection.processExtendedOperation(new WhoAmIExtendedRequest())
                            instanceof WhoAmIExtendedResult result
                    ? Objects.requireNonNullElse(result.getAuthorizationID(), "")
                    : "";
        } catch (LDAPException unsupported) {
            return "";
        }
    }

    private <T> T run(LDAPConnectionPool pool, Operation<T> operation) throws Unavailable, LDAPException {
        LDAPConnection connection = connect(pool, null);
        for (boolean fresh = false; ; fresh = true) {
            try {
                T result = operation.on(connection);
                pool.releaseConnection(connection);
                return result;
            } catch (LDAPException e) {
                if (ResultCode.isConnectionUsable(e.getResultCode())
                        || e.getResultCode().equals(ResultCode.OPERATIONS_ERROR)) {
                    pool.releaseConnection(connection);
                    throw e;
                }
                // A server that has restarted leaves dead connections in the pool.
                if (fresh || !e.getResultCode().equals(ResultCode.SERVER_DOWN)) {
                    pool.discardConnection(connection);
                    throw e.getResultCode().isClientSideResultCode()
                            ? unavailable(e)
                            : new Unavailable(Replicas.describe(e), e, e);
                }
                connection = connect(pool, connection);
            }
        }
    }

    private LDAPConnection connect(LDAPConnectionPool pool, @Nullable LDAPConnection dead) throws Unavailable {
        try {
            return dead == null ? pool.getConnection() : pool.replaceDefunctConnection(dead);
        } catch (LDAPException e) {
            throw unavailable(e);
        }
    }

    private Unavailable unavailable(LDAPException e) {
        ResultCode code = e.getResultCode();
        if (code.equals(ResultCode.TIMEOUT)) {
            return new Unavailable(
                    "it did not answer within " + settings.timeout().toMillis() + " ms", e);
        }
        if (code.equals(ResultCode.INVALID_CREDENTIALS) || code.equals(ResultCode.INVALID_DN_SYNTAX)) {
            return new Unavailable("it refuses queryUser or its password: " + code.getName(), e);
        }
        boolean startsTls = address.security() == LdapDirectory.Security.START_TLS;
        return new Unavailable(
                Connections.explain(
                        e,
                        startsTls
                                        && (code.equals(ResultCode.PROTOCOL_ERROR)
                                                || code.equals(ResultCode.UNWILLING_TO_PERFORM))
                                ? "it does not offer StartTLS; use ldaps://"
                                : CommandError.excerpt(code.getName() + ": " + e.getMessage())),
                e);
    }

    private synchronized Pools pools() throws Unavailable {
        if (closed) {
            throw new Unavailable("its settings have just changed", null);
        }
        if (pools == null) {
            LdapDirectory.QueryAccount account = settings.queryAccount();
            try {
                pools = new Pools(
                        pool(account == null ? null : new SimpleBindRequest(account.name(), account.password())),
                        pool(null));
            } catch (IOException | LDAPException e) {
                throw new Unavailable(String.valueOf(e.getMessage()), e);
            }
        }
        return pools;
    }

    private LDAPConnectionPool pool(@Nullable SimpleBindRequest login) throws IOException, LDAPException {
        LDAPConnectionOptions options = new LDAPConnectionOptions();
        options.setConnectTimeoutMillis((int) settings.timeout().toMillis());
        options.setResponseTimeoutMillis(settings.timeout().toMillis());
        options.setFollowReferrals(false);
        CheckedTlsSockets tls = new CheckedTlsSockets(Connections.tls(settings.authorities()), settings.timeout());
        LDAPConnectionPool pool = new LDAPConnectionPool(
                new SingleServerSet(
                        address.host().replaceAll("^\\[|]$", ""),
                        address.port(),
                        address.security() == LdapDirectory.Security.TLS ? tls : null,
                        options),
                login,
                0,
                MAX_IDLE,
                address.security() == LdapDirectory.Security.START_TLS ? new StartTLSPostConnectProcessor(tls) : null,
                false);
        pool.setMaxConnectionAgeMillis(MAX_AGE.toMillis());
        pool.setHealthCheckIntervalMillis(MAX_AGE.toMillis() / 4);
        return pool;
    }
}
