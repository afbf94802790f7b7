package dev.mongogate.core.roles;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowsReader;
import java.net.InetAddress;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** A user with the rights that one snapshot gives that user at one time. */
public final class Identity {
    private final User user;
    private final Rights rights;
    private final byte[] sessionOwner;
    private final List<Name> held;
    private final Map<Name, Rights> ended;
    private final long validUntil;
    private final @Nullable Person person;

    /** Set if it stands for several people, and is only compared. It holds the attributes that they are known to share. */
    private final @Nullable BsonDocument shared;

    public Identity(User user, RoleGraph graph) {
        this(user, graph, Instant.now());
    }

    public Identity(User user, RoleGraph graph, Instant now) {
        this(user, null, graph, now);
    }

    public Identity(User user, @Nullable Person person, RoleGraph graph, Instant now) {
        this(user, person, graph, now, null);
    }

    /** Stands for everyone who holds a user's roles and has these attributes, whatever their others are. */
    public static Identity ofAnyone(User user, BsonDocument shared, RoleGraph graph, Instant now) {
        return new Identity(user, null, graph, now, shared);
    }

    private Identity(User user, @Nullable Person person, RoleGraph graph, Instant now, @Nullable BsonDocument shared) {
        this.shared = shared;
        this.user = user;
        this.person = person;
        this.held = user.rolesAt(now);
        this.rights = graph.rights(held);
        this.sessionOwner = sessionOwner(user.name());
        this.validUntil = user.expiry().nextAfter(now);
        this.ended = user.expiry().ofRoles().keySet().stream()
                .filter(role -> !held.contains(role))
                .collect(Collectors.toUnmodifiableMap(role -> role, role -> graph.rights(List.of(role))));
    }

    /** Stands in for the account of someone who has none. Every connection and gate derives the same, so cursors carry over. */
    public static User accountOf(Person person, List<Name> roles) {
        UUID id = UUID.nameUUIDFromBytes((person.name() + "\0" + person.account()).getBytes(UTF_8));
        return new User(person.user(), id, Credentials.none(), roles, Restrictions.NONE, null);
    }

    /** Null unless it came by single sign-on. */
    public @Nullable Person person() {
        return person;
    }

    /** Null unless its roles come from groups. */
    public @Nullable List<String> groups() {
        return person == null ? null : person.groups();
    }

    /** Whose limits its commands and connections count against. */
    public Name countedAs() {
        return person == null ? user.name() : new Name(person.account(), Namespaces.EXTERNAL);
    }

    /** The roles that it holds directly, and that have not ended. */
    public List<Name> heldRoles() {
        return held;
    }

    /** The millisecond of the epoch from which it must be worked out again. */
    public long validUntil() {
        return validUntil;
    }

    /** What a row filter may refer to. */
    public BsonDocument attributes() {
        BsonDocument attributes = user.name().toBson("user");
        if (person != null) {
            attributes.append("claims", person.claims());
        }
        return user.customData() == null ? attributes : attributes.append("customData", user.customData());
    }

    /** A grant's filter, with this user's attributes in it. */
    public RowFilter rowsOf(Extensions.RestrictedGrant grant) {
        if (grant.rows().isEmpty()) {
            return RowFilter.All.EVERYTHING;
        }
        return shared == null
                ? RowsReader.read(grant.rows(), attributes())
                : RowsReader.forAnyone(grant.rows(), shared);
    }

    /** A role that gave this and has ended, in words; or null. */
    @Nullable
    String lapse(Need need) {
        return ended.entrySet().stream()
                .filter(role -> role.getValue().index().holds(need.action(), need.resource())
                        || !role.getValue()
                                .denyAndRowRules()
                                .restrictedGrants(need.action(), need.resource())
                                .isEmpty())
                .map(role -> "the role " + role.getKey() + " ended at "
                        + user.expiry().ofRoles().get(role.getKey()))
                .sorted()
                .findFirst()
                .orElse(null);
    }

    /** The {@code lsid.uid} that mongod gives this user's sessions. */
    public static byte[] sessionOwner(Name user) {
        return Scram.digest("SHA-256", user.toString().getBytes(UTF_8));
    }

    /** The array is shared and must not be changed. */
    public byte[] sessionOwner() {
        return sessionOwner;
    }

    public User user() {
        return user;
    }

    public Rights rights() {
        return rights;
    }

    /** Whatever address it connects to. */
    public boolean isBarredFrom(InetAddress client) {
        return !user.restrictions().mayAdmit(client)
                || !rights.restrictions().stream().allMatch(each -> each.mayAdmit(client));
    }

    public boolean isAdmittedFrom(InetAddress client, InetAddress server) {
        return user.restrictions().admits(client, server)
                && rights.restrictions().stream().allMatch(each -> each.admits(client, server));
    }
}
