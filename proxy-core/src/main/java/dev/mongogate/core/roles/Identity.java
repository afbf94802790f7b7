package dev.mongogate.core.roles;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import java.net.InetAddress;

/** A user with the rights that one snapshot gives that user. */
public final class Identity {
    private final User user;
    private final Rights rights;
    private final byte[] sessionOwner;

    public Identity(User user, RoleGraph graph) {
        this.user = user;
        this.rights = graph.rights(user.roles());
        this.sessionOwner = sessionOwner(user.name());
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

    public boolean isAdmittedFrom(InetAddress client, InetAddress server) {
        return user.restrictions().admits(client, server)
                && rights.restrictions().stream().allMatch(each -> each.admits(client, server));
    }
}
