package dev.mongogate.server.backend;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.bson.BsonBinary;
import org.bson.BsonBinarySubType;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * Keeps users' sessions apart by naming the user in each session id, as mongod does. A backend that the gate logs in to
 * with an ordinary account would refuse that, so there the id itself is derived from the user.
 */
public record SessionIds(Supplier<OwnLogin> login) {
    /** Whether the backend takes every client for one account. */
    public boolean sharedAccount() {
        return login.get() == OwnLogin.SHARED;
    }

    /** A session id as the backend is to see it. */
    public BsonDocument owned(BsonDocument given, Caller caller) {
        Identity user = caller.single();
        if (user == null) {
            return given;
        }
        BsonDocument session = given.clone();
        session.putIfAbsent("uid", new BsonBinary(user.sessionOwner()));
        if (sharedAccount()) {
            BsonDocument both = new BsonDocument("id", session.get("id")).append("uid", session.remove("uid"));
            byte[] id = Arrays.copyOf(Scram.digest("SHA-256", BsonView.encode(both)), 16);
            session.put("id", new BsonBinary(BsonBinarySubType.UUID_STANDARD, id));
        }
        return session;
    }

    /** A client's command, for the gate to run in its place. */
    public BsonDocument onBehalf(Command given, Caller caller) {
        BsonDocument command = given.body().toDocument();
        command.keySet().removeAll(List.of("$db", "$clusterTime", "clientOperationKey"));
        BsonValue session = command.remove("lsid");
        return session != null && caller.single() != null
                ? command.append("lsid", owned(session.asDocument(), caller))
                : command;
    }

    public void requireOwnersKnown(String what) {
        if (sharedAccount()) {
            throw ErrorCode.COMMAND_NOT_SUPPORTED.error(
                    what + " by user does not work while mongogate logs in to its backend with an ordinary account");
        }
    }
}
