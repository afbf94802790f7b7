package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.KILL_ANY_SESSION;

import dev.mongogate.core.model.Release;

/** Handshake, login, sessions and transactions. */
final class ConnectionRows {
    private ConnectionRows() {}

    static void add(Rows rows) {
        rows.command("hello").answered(Answer.HELLO).withoutLogin().alwaysThere();
        rows.command("isMaster", "ismaster")
                .answered(Answer.IS_MASTER)
                .withoutLogin()
                .alwaysThere();
        rows.command("buildInfo", "buildinfo")
                .answered(Answer.CACHED_FOR_STRANGERS)
                .withoutLoginBefore(Release.V8_1);
        rows.command("whatsmyuri").answered(Answer.CLIENT_ADDRESS).withoutLoginBefore(Release.V8_0);
        rows.command("isdbgrid").withoutLoginBefore(Release.V8_0);
        rows.admin("configureFailPoint")
                .unblocking()
                .withoutLogin()
                .rule(
                        "no login, where the server lists it (`enableTestCommands`); otherwise `anyAction` on `anyResource`",
                        (command, needs) -> {
                            if (needs.deployment().commands().isEmpty()) {
                                needs.requireEverything();
                            }
                        });
        rows.command("getLastError", "getlasterror")
                .answered(Answer.LAST_ERROR)
                .routed(Routing.LAST_WRITE)
                .withoutLogin();
        rows.command("resetError", "reseterror")
                .answered(Answer.PING_FOR_STRANGERS)
                .routed(Routing.LAST_WRITE)
                .withoutLogin();
        rows.admin("waitForFailPoint").withoutLogin();
        rows.command("ping").withoutLogin().answered(Answer.PING_FOR_STRANGERS);
        rows.command("listCommands").withoutLogin().answered(Answer.CACHED_FOR_STRANGERS);
        rows.command("connectionStatus").withoutLogin().answered(Answer.CONNECTION_STATUS);
        rows.command("getnonce").withoutLogin().answered(Answer.NONCE);
        rows.command("getPrevError").withoutLogin().routed(Routing.LAST_WRITE);
        rows.command("authenticate")
                .withoutLogin()
                .answered(Answer.AUTHENTICATE)
                .secret();
        rows.command("saslStart").withoutLogin().answered(Answer.SASL_START).secret();
        rows.command("saslContinue")
                .withoutLogin()
                .answered(Answer.SASL_CONTINUE)
                .secret();
        rows.command("_isSelf").withoutLogin();

        rows.command("logout").answered(Answer.LOGOUT);
        rows.command("features");
        rows.command("driverOIDTest");
        rows.command("availableQueryOptions", "availablequeryoptions");

        String own = "for another user's session, `impersonate` on the cluster";
        rows.command("startSession")
                .answered(Answer.NEW_SESSION)
                .rule("exactly one user", (command, needs) -> needs.requireSingleUser());
        rows.command("endSessions")
                .rewritten(Rewrite.SESSION_IDS)
                .sentOnClosing()
                .rule(own, SessionRules::ownSessions);
        rows.command("refreshSessions").rewritten(Rewrite.SESSION_IDS).rule(own, SessionRules::ownSessions);
        rows.command("killSessions")
                .unblocking()
                .rewritten(Rewrite.KILL_SESSIONS)
                .rule("for another user's session, `killAnySession` on the cluster", SessionRules::killSessions);
        rows.command("killAllSessions")
                .unblocking()
                .rewritten(Rewrite.KILL_BY_USER)
                .needs(KILL_ANY_SESSION, Target.CLUSTER);
        rows.command("killAllSessionsByPattern")
                .unblocking()
                .needs(KILL_ANY_SESSION, Target.CLUSTER)
                .rule("with `users` or `roles`, `impersonate` on the cluster", SessionRules::killByPattern);
        rows.admin("commitTransaction").transactions(Transactions.ENDS);
        rows.admin("abortTransaction").transactions(Transactions.ENDS);

        rows.admin("currentOp")
                .unblocking()
                .answered(Answer.OPERATIONS)
                .rule("without `$ownOps`, or on mongos, `inprog` on the cluster", SessionRules::currentOp);
        rows.admin("killOp")
                .unblocking()
                .rule(
                        "for another user's operation, on mongos, or from 8.2 with `errorCode`, `killop` on the cluster",
                        SessionRules::killOp);
    }
}
