package dev.mongogate.server.gate;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import java.util.Arrays;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBinarySubType;
import org.bson.BsonDocument;

/**
 * Keeps users' sessions apart by naming the user in each session id, as mongod does. A backend that the gate logs in
 * to would refuse that, so there the id itself is derived from the user.
 */
final class Sessions {
    private Sessions() {}

    /** The command's own {@code lsid}. This comes last, since it must know how full the message is. */
    static void rewriteOwn(Exchange exchange, Edits edits) {
        Field lsid = exchange.command().get("lsid");
        if (lsid == null) {
            return;
        }
        Identity user = exchange.caller().single();
        if (user == null) {
            if (!exchange.gate().observe()) {
                edits.remove(lsid);
            }
            return;
        }
        BsonView session = lsid.document();
        if (exchange.gate().backend().hasSharedAccount()) {
            edits.replace(lsid, "lsid", owned(exchange, session));
        } else if (!session.has("uid")) {
            byte[] owner = exchange.connection().login().sessionOwnerField(user);
            if (edits.size() + owner.length <= Frames.MAX_MESSAGE_SIZE
                    || exchange.command().has("txnNumber")) {
                edits.appendTo(session, owner);
            } else {
                edits.remove(lsid);
            }
        }
    }

    /** The sessions that a command is about. */
    static void rewriteArguments(Exchange exchange, Edits edits) {
        String name = exchange.row().name();
        boolean namesSessions =
                name.equals("endSessions") || name.equals("refreshSessions") || name.equals("killSessions");
        if (!namesSessions && !name.equals("killAllSessions")) {
            return;
        }
        Field first = exchange.command().first();
        BsonArray items = new BsonArray();
        if (namesSessions) {
            first.array().forEach(session -> items.add(owned(exchange, session.document())));
            if (items.isEmpty()
                    && name.equals("killSessions")
                    && exchange.caller().isLoggedIn()) {
                killByUser(exchange, edits, exchange.caller().users());
            } else if (items.isEmpty()
                    && name.equals("killSessions")
                    && !exchange.gate().observe()) {
                throw ErrorCode.UNAUTHORIZED.error("not authorized on "
                        + exchange.command().db() + " to execute command killSessions: it requires authentication");
            } else {
                edits.replace(first, name, items);
            }
        } else if (first.array().first() != null) {
            killByUser(exchange, edits, Name.fromBsonArray(first.toValue().asArray(), "user", ""));
        }
    }

    /** A session id as the backend is to see it. */
    static BsonDocument owned(Exchange exchange, BsonView session) {
        return owned(exchange, session.toDocument());
    }

    static BsonDocument owned(Exchange exchange, BsonDocument session) {
        Identity user = exchange.caller().single();
        if (user == null) {
            return session;
        }
        session.putIfAbsent("uid", new BsonBinary(user.sessionOwner()));
        if (exchange.gate().backend().hasSharedAccount()) {
            byte[] id = Arrays.copyOf(
                    Scram.digest(
                            "SHA-256",
                            BsonView.encode(
                                    new BsonDocument("id", session.get("id")).append("uid", session.remove("uid")))),
                    16);
            session.put("id", new BsonBinary(BsonBinarySubType.UUID_STANDARD, id));
        }
        return session;
    }

    static void requireOwnersKnown(Exchange exchange, String what) {
        if (exchange.gate().backend().hasSharedAccount()) {
            throw ErrorCode.COMMAND_NOT_SUPPORTED.error(
                    what + " by user does not work while mongogate logs in to its backend");
        }
    }

    private static void killByUser(Exchange exchange, Edits edits, List<Name> users) {
        requireOwnersKnown(exchange, "killing sessions");
        for (Name user : users) {
            if (exchange.gate().accounts().current().user(user) == null) {
                throw ErrorCode.USER_NOT_FOUND.error("Could not find user " + CommandError.excerpt(user.toString()));
            }
        }
        edits.replace(
                exchange.command().first(),
                "killAllSessionsByPattern",
                Documents.array(users, user -> new BsonDocument("uid", new BsonBinary(Identity.sessionOwner(user)))));
    }
}
