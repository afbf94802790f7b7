package dev.mongogate.server.login;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Identity;
import java.util.List;

/** Whom a connection acts as. */
sealed interface LoginState {
    List<Identity> users();

    /** Nobody is logged in, and the address is not trusted or a login has been taken away. */
    record Anonymous() implements LoginState {
        @Override
        public List<Identity> users() {
            return List.of();
        }
    }

    /** Nobody has logged in, and the policy names a user for the address. */
    record Trusted(Identity user) implements LoginState {
        @Override
        public List<Identity> users() {
            return List.of(user);
        }
    }

    /** A token has run out, or the directory cannot say. The connection is nobody, and no trusted user either, until that user is vouched for again. */
    record Expired(Name user, List<Identity> waiting) implements LoginState {
        @Override
        public List<Identity> users() {
            return List.of();
        }
    }

    /** At least one user, and at most one for each database. */
    record LoggedIn(@Override List<Identity> users) implements LoginState {}
}
