package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.KILL_ANY_SESSION;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Release;

/** Handshake, login, sessions and transactions. */
final class ConnectionSpecs {
    private ConnectionSpecs() {}

    static void add(CommandSpecs specs) {
        beforeLogin(specs);
        afterLogin(specs);
    }

    private static void beforeLogin(CommandSpecs specs) {
        specs.command("hello").answered(Answer.HELLO).withoutLogin().alwaysThere();
        specs.command("isMaster", "ismaster")
                .answered(Answer.IS_MASTER)
                .withoutLogin()
                .alwaysThere();
        specs.command("buildInfo", "buildinfo")
                .answered(Answer.CACHED_BEFORE_LOGIN)
                .withoutLoginBefore(Release.V8_1);
        specs.command("whatsmyuri").answered(Answer.CLIENT_ADDRESS).withoutLoginBefore(Release.V8_0);
        specs.command("isdbgrid").answered(Answer.CACHED_BEFORE_LOGIN).withoutLoginBefore(Release.V8_0);
        specs.command("getLastError", "getlasterror")
                .answered(Answer.LAST_ERROR)
                .routed(Routing.LAST_WRITE)
                .withoutLogin();
        specs.command("resetError", "reseterror")
                .answered(Answer.PING_BEFORE_LOGIN)
                .routed(Routing.LAST_WRITE)
                .withoutLogin();

        specs.command("ping").withoutLogin().answered(Answer.PING_BEFORE_LOGIN);
        specs.command("listCommands").withoutLogin().answered(Answer.CACHED_BEFORE_LOGIN);
        specs.command("connectionStatus").withoutLogin().answered(Answer.CONNECTION_STATUS);
        specs.command("getnonce").withoutLogin().answered(Answer.NONCE);
        specs.command("getPrevError")
                .answered(Answer.PREVIOUS_ERROR)
                .withoutLogin()
                .routed(Routing.LAST_WRITE);
        specs.command("authenticate")
                .withoutLogin()
                .answered(Answer.AUTHENTICATE)
                .secret();
        specs.command("saslStart").withoutLogin().answered(Answer.SASL_START).secret();
        specs.command("saslContinue")
                .withoutLogin()
                .answered(Answer.SASL_CONTINUE)
                .secret();
        // Anyone may send these two, but only a user's are forwarded.
        specs.admin("configureFailPoint")
                .unblocking()
                .withoutLogin()
                .rule(
                        "no login, where the server lists it (`enableTestCommands`); otherwise `anyAction` on `anyResource`",
                        (command, needs) -> {
                            if (needs.deployment().commands().isEmpty()) {
                                needs.requireEverything();
                            }
                        });
        specs.admin("waitForFailPoint").withoutLogin();
        specs.command("_isSelf").withoutLogin().answered(Answer.CACHED_BEFORE_LOGIN);
    }

    private static void afterLogin(CommandSpecs specs) {
        specs.command("logout").answered(Answer.LOGOUT);
        specs.command("features");
        specs.command("driverOIDTest");
        specs.command("availableQueryOptions", "availablequeryoptions");

        String own = "for another user's session, `impersonate` on the cluster";
        specs.command("startSession")
                .answered(Answer.NEW_SESSION)
                .rule("exactly one user", (command, needs) -> needs.requireSingleUser());
        specs.command("endSessions")
                .rewritten(Rewrite.SESSION_IDS)
                .sentOnClosing()
                .rule(own, SessionRules::ownSessions);
        specs.command("refreshSessions").rewritten(Rewrite.SESSION_IDS).rule(own, SessionRules::ownSessions);
        specs.command("killSessions")
                .unblocking()
                .rewritten(Rewrite.KILL_SESSIONS)
                .rule("for another user's session, `killAnySession` on the cluster", SessionRules::killSessions);
        specs.command("killAllSessions")
                .unblocking()
                .rewritten(Rewrite.KILL_BY_USER)
                .needs(KILL_ANY_SESSION, Target.CLUSTER);
        specs.command("killAllSessionsByPattern")
                .unblocking()
                .needs(KILL_ANY_SESSION, Target.CLUSTER)
                .rule("with `users` or `roles`, `impersonate` on the cluster", SessionRules::killByPattern);
        specs.admin("commitTransaction").transactions(Transactions.ENDS);
        specs.admin("abortTransaction").transactions(Transactions.ENDS);

        specs.admin("mongogateClients").answered(Answer.CLIENTS).alwaysThere().needs(Action.INPROG, Target.CLUSTER);
        specs.admin("mongogateDisconnect")
                .answered(Answer.DISCONNECT)
                .alwaysThere()
                .needs(Action.KILLOP, Target.CLUSTER);
        specs.admin("currentOp")
                .unblocking()
                .answered(Answer.OPERATIONS)
                .rule("without `$ownOps`, or on mongos, `inprog` on the cluster", SessionRules::currentOp);
        specs.admin("killOp")
                .unblocking()
                .rule(
                        "for another user's operation, on mongos, or from 8.2 with `errorCode`, `killop` on the cluster",
                        SessionRules::killOp);
    }
}
