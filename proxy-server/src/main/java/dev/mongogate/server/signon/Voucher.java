package dev.mongogate.server.signon;

import dev.mongogate.core.identity.Person;
import org.bson.BsonDocument;

/** A provider's word for one login, which may change or be taken back while the connection lasts. */
public interface Voucher {
    /** It is asked before every command, so it only reads, and gives the same object until something has changed. */
    Standing standing();

    /** What the record of the login says of it. */
    BsonDocument evidence();

    /** From now until {@link #release}, it is to be kept up to date. */
    default void hold() {}

    default void release() {}

    enum Validity {
        VALID,
        /** The client can mend this, with a new token. */
        EXPIRED,
        ENDED
    }

    /** The reason is empty while it is valid. */
    record Standing(Person person, Validity validity, String reason) {
        static Standing valid(Person person) {
            return new Standing(person, Validity.VALID, "");
        }
    }
}
