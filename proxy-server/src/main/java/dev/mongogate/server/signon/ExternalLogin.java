package dev.mongogate.server.signon;

import dev.mongogate.core.identity.Person;
import org.bson.BsonDocument;

/** A login that an OIDC issuer or a directory has confirmed. Its groups may change, or it may end, while the connection lasts. */
public interface ExternalLogin {
    /** It is asked before every command, so it only reads, and gives the same object until something has changed. */
    Status status();

    /** What the record of the login says of it. */
    BsonDocument evidence();

    /** From now until {@link #release}, it is to be kept up to date. */
    default void hold() {}

    default void release() {}

    enum Validity {
        VALID,
        /** The client can mend this, with a new token. */
        EXPIRED,
        /** The provider cannot say for now. The login stays, and has no rights until it can. */
        SUSPENDED,
        ENDED
    }

    /** The reason is empty while it is valid. */
    record Status(Person person, Validity validity, String reason) {
        static Status valid(Person person) {
            return new Status(person, Validity.VALID, "");
        }

        /** Whether it has no rights now, and may have them again. */
        public boolean isInterrupted() {
            return validity == Validity.EXPIRED || validity == Validity.SUSPENDED;
        }
    }
}
