package dev.mongogate.server.rewrite;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import java.util.List;
import java.util.function.Predicate;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Makes the sessions that a command names its user's. */
public record Sessions(SessionIds ids, Predicate<Name> userExists, AnonymousWork anonymous) {
    private static final byte[] UID_ELEMENT = Frames.element("uid", new BsonBinary(new byte[32]));

    /** The command's own {@code lsid}. This comes last, since it must know how full the message is. */
    void nameOwn(JudgedCommand judged, Edits edits) {
        Field lsid = judged.command().get("lsid");
        if (lsid == null) {
            return;
        }
        Identity user = judged.caller().single();
        if (user == null) {
            if (judged.enforcement().allowsAnonymousSessions()) {
                anonymous.note(judged.command());
            } else {
                edits.remove(lsid);
            }
            return;
        }
        if (anonymous.isContinuedBy(judged)) {
            return;
        }
        BsonView session = lsid.document();
        Hidden hidden = judged.hiddenOnRetry();
        if (hidden != null) {
            edits.replace(lsid, "lsid", ids.owned(setApart(session, user, hidden), judged.caller()));
        } else if (ids.sharedAccount()) {
            edits.replace(lsid, "lsid", ids.owned(session.toDocument(), judged.caller()));
        } else if (!session.has("uid")) {
            if (edits.size() + UID_ELEMENT.length <= Frames.MAX_MESSAGE_SIZE
                    || judged.command().transaction().isNumbered()) {
                edits.appendTo(session, uidElement(user));
            } else {
                edits.remove(lsid);
            }
        }
    }

    void nameListed(JudgedCommand judged, Edits edits) {
        Field first = judged.command().first();
        BsonArray sessions = new BsonArray();
        first.array()
                .forEach(session -> sessions.add(ids.owned(session.document().toDocument(), judged.caller())));
        edits.replace(first, judged.spec().name(), sessions);
    }

    /** An empty list would be every session that the backend has. */
    void killListedOrOwn(JudgedCommand judged, Edits edits) {
        boolean listed = judged.command().first().array().first() != null;
        if (!listed && judged.caller().isLoggedIn()) {
            killByUser(judged.command(), judged.caller().users(), edits);
        } else if (listed || judged.enforcement().allowsAnonymousSessions()) {
            nameListed(judged, edits);
        } else {
            throw Authorizer.unauthorized(
                    judged.command().db(), judged.command().name(), "it requires authentication");
        }
    }

    void killListedUsers(Command command, Edits edits) {
        if (command.first().array().first() != null) {
            killByUser(command, Name.fromBsonArray(command.first().toValue().asArray(), "user", ""), edits);
        }
    }

    private void killByUser(Command command, List<Name> users, Edits edits) {
        ids.requireOwnersKnown("killing sessions");
        for (Name user : users) {
            if (!userExists.test(user)) {
                throw ErrorCode.USER_NOT_FOUND.error("Could not find user " + CommandError.excerpt(user.toString()));
            }
        }
        edits.replace(
                command.first(),
                "killAllSessionsByPattern",
                Documents.array(users, user -> new BsonDocument("uid", new BsonBinary(Identity.sessionOwner(user)))));
    }

    /**
     * A server answers a repeated {@code txnNumber} with the first write's whole document, whichever collection the second
     * names. Under an owner made from what is hidden, a command that would be masked less is no retry of it. A {@code stmtId}
     * would not do, since servers before 6.0 ignore it here.
     */
    private static BsonDocument setApart(BsonView session, Identity user, Hidden hidden) {
        BsonDocument owner = new BsonDocument("uid", new BsonBinary(user.sessionOwner()))
                .append("hidden", Documents.strings(hidden.paths()));
        if (!hidden.equals(hidden.byNameOnly())) {
            owner.append("others", new BsonString(hidden.toString()));
        }
        return session.toDocument().append("uid", new BsonBinary(Scram.digest("SHA-256", BsonView.encode(owner))));
    }

    /** Nearly every command needs one, so it is filled in and not encoded. */
    private static byte[] uidElement(Identity user) {
        byte[] element = UID_ELEMENT.clone();
        byte[] owner = user.sessionOwner();
        System.arraycopy(owner, 0, element, element.length - owner.length, owner.length);
        return element;
    }
}
