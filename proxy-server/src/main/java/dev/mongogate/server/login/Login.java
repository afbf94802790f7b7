package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.Overrides;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.limits.UserConnectionCounts;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.signon.ExternalLogin;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Who is logged in on one connection. {@link #caller} always reflects the newest accounts. Its event loop uses it. */
public final class Login {
    private final AccountService accounts;
    private final AuditLog log;
    private final UserConnectionCounts connectionCounts;
    private final List<Name> counted = new ArrayList<>(1);
    private final Peer peer;
    private final ClientInfo info;
    private final UUID connectionId = new UUID(
            (ThreadLocalRandom.current().nextLong() & ~0xF000L) | 0x4000,
            (ThreadLocalRandom.current().nextLong() >>> 2) | Long.MIN_VALUE);
    private LoginState state = new LoginState.Anonymous();
    private Caller caller = Caller.NOBODY;
    // A number, since holding the snapshot would keep old ones alive through idle connections.
    private long seenVersion = -1;
    private Overrides seenOverrides = Overrides.NONE;
    // Set when a login is taken away, so that losing it never gives the rights of a trusted network.
    private boolean distrusted;
    private @Nullable ConnectionAudit audit;
    private @Nullable String auditedAppName;
    private @Nullable String lapse;
    private List<Name> lockedOut = List.of();
    private @Nullable Origin origin;
    // For the one user of $external, if a provider vouches for it.
    private @Nullable ExternalLogin externalLogin;
    private ExternalLogin.@Nullable Status seenStatus;

    public Login(
            AccountService accounts, AuditLog log, UserConnectionCounts connectionCounts, Peer peer, ClientInfo info) {
        this.connectionCounts = connectionCounts;
        this.accounts = accounts;
        this.log = log;
        this.peer = peer;
        this.info = info;
    }

    public UUID connectionId() {
        return connectionId;
    }

    @SuppressWarnings("ReferenceEquality")
    public Caller caller() {
        if (seenVersion != accounts.version()
                || caller.isOutdated()
                || (externalLogin != null && externalLogin.status() != seenStatus)) {
            become(loggedIn());
        }
        return caller;
    }

    /** As the caller was last seen. A user whom a lock has logged out still counts, so that the connection is found and ended. */
    public Origin origin() {
        if (origin == null) {
            origin = new Origin(
                    Stream.concat(
                                    lockedOut.stream(),
                                    names(despiteExpiry(caller).identities()))
                            .toList(),
                    peer.remote());
        }
        return origin;
    }

    private static Stream<Name> names(List<Identity> users) {
        return users.stream()
                .flatMap(each -> Stream.of(each.user().name(), each.countedAs()).distinct());
    }

    /** For a command that was let through before its token ran out. */
    public Caller callerDespiteExpiry() {
        return despiteExpiry(caller());
    }

    private Caller despiteExpiry(Caller seen) {
        return state instanceof LoginState.Expired expired ? new Caller(expired.waiting(), false) : seen;
    }

    /** Writes records as the caller that was last seen. */
    public ConnectionAudit audit() {
        if (audit == null || !Objects.equals(auditedAppName, info.appName())) {
            auditedAppName = info.appName();
            boolean trusted = state instanceof LoginState.Trusted;
            audit = new ConnectionAudit(
                    log,
                    new ConnectionAudit.Origin(connectionId, peer.local(), peer.remote(), auditedAppName, trusted),
                    despiteExpiry(caller));
        }
        return audit;
    }

    public void logOut(String db) {
        List<Identity> staying = without(db).toList();
        if (staying.size() < loggedIn().size()) {
            recordLogout("Explicit logout from " + db, loggedIn(), staying);
            become(staying);
        }
    }

    /**
     * A trusted connection is counted from its first real command, since heartbeats have connections of their own.
     *
     * @return why there is no room for it, or null
     */
    public @Nullable String countTrustedConnection(Enforcement enforcement) {
        return counted.isEmpty() && state instanceof LoginState.Trusted
                ? countConnection(state.users().get(0), enforcement)
                : null;
    }

    /** Returns why there is no room, or null. */
    @Nullable
    String countConnection(Identity identity, Enforcement enforcement) {
        Name user = identity.countedAs();
        Caller alone = Caller.of(identity);
        int limit = enforcement.limits(alone).connections();
        if (counted.contains(user)) {
            return null;
        }
        if (!connectionCounts.take(user, limit)) {
            return "too many connections: the role " + alone.roleWith(own -> own.connections() == limit)
                    + " has the limit connections: " + limit;
        }
        counted.add(user);
        return null;
    }

    public void close() {
        counted.forEach(connectionCounts::release);
        counted.clear();
        setExternalLogin(null);
        if (!loggedIn().isEmpty()) {
            recordLogout("Client has disconnected", loggedIn(), List.of());
        }
    }

    InetAddress address() {
        return peer.remote().getAddress();
    }

    boolean isOnLoopback() {
        return peer.onLoopback();
    }

    boolean admits(Identity identity) {
        return identity.isAdmittedFrom(address(), peer.local().getAddress());
    }

    @Nullable
    Name userOtherThan(Name user) {
        caller();
        return loggedIn().stream()
                .map(each -> each.user().name())
                .filter(name -> !name.equals(user))
                .findAny()
                .orElse(null);
    }

    @Nullable
    Name expiredUser() {
        caller();
        return state instanceof LoginState.Expired expired ? expired.user() : null;
    }

    /** Takes the place of any other user of the same database. */
    void add(Identity identity, @Nullable ExternalLogin external) {
        distrusted = false;
        if (identity.user().isExternal()) {
            setExternalLogin(external);
        }
        become(Stream.concat(without(identity.user().name().db()), Stream.of(identity))
                .toList());
    }

    private void setExternalLogin(@Nullable ExternalLogin next) {
        if (externalLogin != null) {
            externalLogin.release();
        }
        externalLogin = next;
        if (next != null) {
            next.hold();
        }
    }

    /** A user who has been dropped, replaced or restricted is logged out for good. */
    private void become(List<Identity> users) {
        seenVersion = accounts.version();
        Accounts now = accounts.current();
        lockedOut = now.policy().locked().isEmpty()
                ? List.of()
                : origin().users().stream().filter(now::isLocked).toList();
        ExternalLogin.Status status = externalLogin == null ? null : externalLogin.status();
        seenStatus = status;
        List<Identity> staying = staying(users, now);
        seenOverrides = now.overrides();
        if (status != null && status.isInterrupted()) {
            state = new LoginState.Expired(status.person().user(), staying);
            caller = status.validity() == ExternalLogin.Validity.EXPIRED
                    ? Caller.expired(status.reason())
                    : new Caller(List.of(), false, status.reason());
        } else {
            if (staying.stream().allMatch(each -> each.person() == null)) {
                setExternalLogin(null);
            }
            state = staying.isEmpty() ? byAddress(now) : new LoginState.LoggedIn(staying);
            caller = new Caller(
                    state.users(),
                    peer.mayCreateFirstUser() && now.awaitsFirstUser(),
                    state.users().isEmpty() ? lapse : null);
        }
        List<Name> present = Stream.concat(state.users().stream(), staying.stream())
                .map(Identity::countedAs)
                .toList();
        for (Name gone :
                counted.stream().filter(user -> !present.contains(user)).toList()) {
            counted.remove(gone);
            connectionCounts.release(gone);
        }
        audit = null;
        origin = null;
    }

    private List<Identity> staying(List<Identity> users, Accounts now) {
        ExternalLogin.Status status = seenStatus;
        boolean ended = status != null && status.validity() == ExternalLogin.Validity.ENDED;
        List<Identity> staying = new ArrayList<>(users.size());
        for (Identity before : users) {
            Identity after = before.person() == null
                    ? now.identity(before.user().name())
                    : status == null || ended ? null : now.identity(status.person());
            if (after != null
                    && after.user().id().equals(before.user().id())
                    && admits(after)
                    && seenOverrides.liftedFor(before, now).findAny().isEmpty()) {
                staying.add(after);
            }
        }
        if (staying.size() < users.size()) {
            distrusted = true;
            lapse = users.stream()
                    .flatMap(each -> Stream.concat(
                            names(List.of(each)).map(now::lapse).filter(Objects::nonNull),
                            seenOverrides.liftedFor(each, now).map(account -> account + " has left the policy")))
                    .findFirst()
                    .orElse(status != null && ended ? status.reason() : null);
            recordLogout(lapse == null ? "The user was dropped or restricted" : "The user has ended", users, staying);
        }
        return List.copyOf(staying);
    }

    private LoginState byAddress(Accounts now) {
        Name name = peer.known() && !distrusted ? now.policy().trustedUser(address()) : null;
        Identity identity = name == null ? null : now.identity(name);
        lapse = name == null ? lapse : now.lapse(name);
        return identity != null && admits(identity) ? new LoginState.Trusted(identity) : new LoginState.Anonymous();
    }

    private List<Identity> loggedIn() {
        if (state instanceof LoginState.Expired expired) {
            return expired.waiting();
        }
        return state instanceof LoginState.LoggedIn ? state.users() : List.of();
    }

    private Stream<Identity> without(String db) {
        return loggedIn().stream().filter(each -> !each.user().name().db().equals(db));
    }

    private void recordLogout(String reason, List<Identity> before, List<Identity> staying) {
        BsonDocument param = new BsonDocument("reason", new BsonString(reason))
                .append("initialUsers", Name.toBsonArray(new Caller(before, false).users(), "user"))
                .append("updatedUsers", Name.toBsonArray(new Caller(staying, false).users(), "user"));
        audit().event("logout", param, 0);
    }
}
