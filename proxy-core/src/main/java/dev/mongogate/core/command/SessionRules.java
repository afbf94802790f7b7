package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.IMPERSONATE;
import static dev.mongogate.core.model.Action.INPROG;
import static dev.mongogate.core.model.Action.KILLOP;
import static dev.mongogate.core.model.Action.KILL_ANY_CURSOR;
import static dev.mongogate.core.model.Action.KILL_ANY_SESSION;
import static dev.mongogate.core.model.Action.RELEASE_MEMORY_ANY_CURSOR;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.util.Arrays;
import java.util.Objects;

/** Sessions, cursors and operations belong to the user who began them. */
final class SessionRules {
    private SessionRules() {}

    /** Checks one session id. Without a login sessions are ignored, as mongod ignores them. */
    static void checkSession(BsonView lsid, Needs needs, boolean toKill) {
        boolean hasId = false;
        Field uid = null;
        for (Field field = lsid.first(); field != null; field = field.next()) {
            if (field.is("id") && field.isUuid() && !hasId) {
                hasId = true;
            } else if (field.is("uid") && uid == null) {
                uid = field;
            } else if (field.is("txnUUID") || field.is(TransactionFields.NUMBER)) {
                needs.requireInternal();
            } else {
                throw new MalformedMessage(
                        ErrorCode.FAILED_TO_PARSE, "a session id has a wrong, repeated or unknown field");
            }
        }
        if (!hasId) {
            throw new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "a session id needs an id");
        }
        if (!needs.caller().isLoggedIn()) {
            return;
        }
        needs.requireSingleUser();
        Identity self = needs.caller().single();
        boolean foreign = uid != null && (self == null || !Arrays.equals(uid.binary(), self.sessionOwner()));
        if (foreign && !(toKill && needs.satisfiedBy(KILL_ANY_SESSION, Resource.CLUSTER))) {
            needs.require(IMPERSONATE, Resource.CLUSTER);
        }
    }

    static void ownSessions(Command command, Needs needs) {
        needs.requireSingleUser();
        command.first().array().forEach(session -> checkSession(session.document(), needs, false));
    }

    static void killSessions(Command command, Needs needs) {
        command.first().array().forEach(session -> checkSession(session.document(), needs, true));
    }

    static void killByPattern(Command command, Needs needs) {
        for (Field pattern : command.first().array()) {
            if (pattern.document().has("users") || pattern.document().has("roles")) {
                needs.require(IMPERSONATE, Resource.CLUSTER);
            }
        }
    }

    static void getMore(Command command, Needs needs) {
        if (command.first().type() != Field.INT64) {
            throw Documents.wrongType("getMore", "a 64-bit cursor id");
        }
        long id = command.first().longValue();
        String namespace = command.db() + "." + command.require("collection").string();
        Facts.OpenCursor cursor = needs.facts().cursor(id);
        if (cursor == null) {
            throw ErrorCode.CURSOR_NOT_FOUND.error("cursor id " + id + " not found");
        }
        if (!isOwner(cursor, needs.caller())) {
            needs.object("cursor id " + id + " was not created by the authenticated user");
        } else if (!cursor.namespace().equals(namespace)) {
            needs.object("cursor id " + id + " belongs to another namespace");
        } else if (!Objects.equals(cursor.session(), command.session())
                && !needs.satisfiedBy(IMPERSONATE, Resource.CLUSTER)) {
            needs.object("cursor id " + id + " belongs to another session");
        } else {
            cursor.openedWith().forEach(need -> needs.require(need.action(), need.resource()));
            if (needs.missing().isEmpty() && !cursor.restrictions().equals(needs.restrictions())) {
                needs.object("cursor id " + id + " was opened under other rows or hidden fields than its user now has");
            }
        }
    }

    static void killCursors(Command command, Needs needs) {
        BsonView ids = command.require("cursors").array();
        if (ids.first() == null && !needs.deployment().allFrom(Release.V5_0)) {
            throw ErrorCode.BAD_VALUE.error("Must specify at least one cursor id");
        }
        for (Field id : ids) {
            if (id.type() != Field.INT64) {
                throw ErrorCode.FAILED_TO_PARSE.error("Field 'cursors' contains an element that is not of type long");
            }
            Facts.OpenCursor cursor = needs.facts().cursor(id.longValue());
            if (cursor != null && !isOwner(cursor, needs.caller())) {
                requireOnCursor(KILL_ANY_CURSOR, cursor, needs);
            }
        }
    }

    static void releaseMemory(Command command, Needs needs) {
        for (Field id : command.first().array()) {
            Facts.OpenCursor cursor = needs.facts().cursor(id.longValue());
            if (cursor != null) {
                requireOnCursor(RELEASE_MEMORY_ANY_CURSOR, cursor, needs);
            } else if (!needs.deployment().allFrom(Release.V8_2)) {
                needs.require(RELEASE_MEMORY_ANY_CURSOR, Resource.CLUSTER);
            }
        }
    }

    static void currentOp(Command command, Needs needs) {
        ContextRules.checkOwnOperations(needs);
        if (command.truthy("$ownOps")) {
            needs.narrowByRequest();
        }
        if (!command.truthy("$ownOps")
                || !needs.caller().isLoggedIn()
                || needs.deployment().kind() == Deployment.Kind.MONGOS) {
            needs.require(INPROG, Resource.CLUSTER);
        }
    }

    static void killOp(Command command, Needs needs) {
        Field operation = command.get("op");
        boolean neverOwn = needs.deployment().kind() == Deployment.Kind.MONGOS
                || (command.has("errorCode") && needs.deployment().anyFrom(Release.V8_2));
        if (!needs.satisfiedBy(KILLOP, Resource.CLUSTER)
                && (neverOwn
                        || operation == null
                        || !operation.isNumber()
                        || !needs.facts().ownsOperation(operation.toValue()))) {
            needs.require(KILLOP, Resource.CLUSTER);
        }
    }

    private static void requireOnCursor(Action action, Facts.OpenCursor cursor, Needs needs) {
        if (!needs.satisfiedBy(action, Resource.CLUSTER)) {
            Resource source = Namespaces.full(cursor.namespace());
            boolean listing = source.collection().equals("$cmd.listCollections");
            needs.require(action, listing ? Resource.database(source.db()) : source);
        }
    }

    private static boolean isOwner(Facts.OpenCursor cursor, Caller caller) {
        for (Identity identity : caller.identities()) {
            if (cursor.owners().contains(identity.user().id())) {
                return true;
            }
        }
        // What observe mode let nobody open goes on when its client has come to be trusted.
        return cursor.owners().isEmpty();
    }
}
