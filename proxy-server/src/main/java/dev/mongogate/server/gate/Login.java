package dev.mongogate.server.gate;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.wire.Frames;
import io.netty.channel.Channel;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Who is logged in on one connection. {@link #caller} always reflects the newest accounts. */
final class Login {
    private final Gate gate;
    private final Peer peer;
    private final ClientInfo info;
    private final UUID connectionId = new UUID(
            (ThreadLocalRandom.current().nextLong() & ~0xF000L) | 0x4000,
            (ThreadLocalRandom.current().nextLong() >>> 2) | Long.MIN_VALUE);
    private final Authentication authentication;
    private List<Identity> loggedIn = List.of();
    private Caller caller = Caller.NOBODY;
    private boolean trusted;
    // A number, since holding the snapshot would keep old ones alive through idle connections.
    private long seenVersion = -1;
    private @Nullable ConnectionAudit audit;
    private byte @Nullable [] sessionOwnerField;

    Login(Gate gate, Channel channel, Peer peer, ClientInfo info) {
        this.gate = gate;
        this.peer = peer;
        this.info = info;
        this.authentication = new Authentication(gate, channel, peer, this);
    }

    UUID connectionId() {
        return connectionId;
    }

    Authentication authentication() {
        return authentication;
    }

    Caller caller() {
        if (seenVersion != gate.accounts().version()) {
            refresh();
        }
        return caller;
    }

    ConnectionAudit audit() {
        if (audit == null) {
            audit = new ConnectionAudit(
                    gate.audit(),
                    new ConnectionAudit.Origin(connectionId, peer.local(), peer.remote(), info.appName(), trusted),
                    caller);
        }
        return audit;
    }

    /** The encoded {@code uid} element for the sessions of the one user. */
    byte[] sessionOwnerField(Identity user) {
        if (sessionOwnerField == null) {
            sessionOwnerField = Frames.element("uid", new BsonBinary(user.sessionOwner()));
        }
        return sessionOwnerField;
    }

    void onIntroduced() {
        audit = null;
    }

    boolean admits(Identity identity) {
        return identity.isAdmittedFrom(peer.remote().getAddress(), peer.local().getAddress());
    }

    @Nullable
    Name userOtherThan(Name user) {
        caller();
        return loggedIn.stream()
                .map(each -> each.user().name())
                .filter(name -> !name.equals(user))
                .findAny()
                .orElse(null);
    }

    /** Takes the place of any other user of the same database. */
    void add(Identity identity) {
        loggedIn = Stream.concat(without(identity.user().name().db()), Stream.of(identity))
                .toList();
        refresh();
    }

    void logOut(String db) {
        List<Identity> staying = without(db).toList();
        if (staying.size() < loggedIn.size()) {
            recordLogout("Explicit logout from " + db, staying);
            loggedIn = staying;
            refresh();
        }
    }

    void close() {
        authentication.abandon();
        if (!loggedIn.isEmpty()) {
            recordLogout("Client has disconnected", List.of());
        }
    }

    /** A user who has been dropped, replaced or restricted is logged out for good. */
    private void refresh() {
        seenVersion = gate.accounts().version();
        Accounts accounts = gate.accounts().current();
        List<Identity> staying = new ArrayList<>(loggedIn.size());
        for (Identity before : loggedIn) {
            Identity now = accounts.identity(before.user().name());
            if (now != null && now.user().id().equals(before.user().id()) && admits(now)) {
                staying.add(now);
            }
        }
        if (staying.size() < loggedIn.size()) {
            recordLogout("The user was dropped or restricted", staying);
        }
        loggedIn = List.copyOf(staying);
        Identity byAddress = loggedIn.isEmpty() ? byAddress(accounts) : null;
        trusted = byAddress != null;
        caller = new Caller(
                byAddress == null ? loggedIn : List.of(byAddress),
                peer.mayCreateFirstUser() && accounts.awaitsFirstUser());
        audit = null;
        sessionOwnerField = null;
    }

    private @Nullable Identity byAddress(Accounts accounts) {
        Name name = peer.known() ? accounts.policy().trustedUser(peer.remote().getAddress()) : null;
        Identity identity = name == null ? null : accounts.identity(name);
        return identity != null && admits(identity) ? identity : null;
    }

    private Stream<Identity> without(String db) {
        return loggedIn.stream().filter(each -> !each.user().name().db().equals(db));
    }

    private void recordLogout(String reason, List<Identity> staying) {
        BsonDocument param = new BsonDocument("reason", new BsonString(reason))
                .append("initialUsers", Name.toBsonArray(new Caller(loggedIn, false).users(), "user"))
                .append("updatedUsers", Name.toBsonArray(new Caller(staying, false).users(), "user"));
        audit().event("logout", param, 0);
    }
}
