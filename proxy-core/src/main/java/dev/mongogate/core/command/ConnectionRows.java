package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.KILL_ANY_SESSION;

import dev.mongogate.core.model.Release;

/** Handshake, login, sessions and transactions. */
final class ConnectionRows {
    private ConnectionRows() {}

    static void add(Rows rows) {
        rows.command("hello").withoutLogin().alwaysThere();
        rows.command("isMaster", "ismaster").withoutLogin().alwaysThere();
        rows.command("buildInfo", "buildinfo").withoutLoginBefore(Release.V8_1);
        rows.command("whatsmyuri").withoutLoginBefore(Release.V8_0);
        rows.command("isdbgrid").withoutLoginBefore(Release.V8_0);
        rows.admin("configureFailPoint")
                .withoutLogin()
                .rule(
                        "no login, where the server lists it (`enableTestCommands`); otherwise `anyAction` on `anyResource`",
                        (command, needs) -> {
                            if (needs.deployment().commands().isEmpty()) {
                                needs.requireEverything();
                            }
                        });
        rows.command("getLastError", "getlasterror").withoutLogin();
        rows.command("resetError", "reseterror").withoutLogin();
        rows.admin("waitForFailPoint").withoutLogin();
        String open =
                "ping connectionStatus listCommands getnonce getPrevError authenticate saslStart saslContinue _isSelf";
        for (String name : open.split(" ")) {
            rows.command(name).withoutLogin();
        }

        rows.command("logout");
        rows.command("features");
        rows.command("driverOIDTest");
        rows.command("availableQueryOptions", "availablequeryoptions");

        String own = "for another user's session, `impersonate` on the cluster";
        rows.command("startSession").rule("exactly one user", (command, needs) -> needs.requireSingleUser());
        rows.command("endSessions").rule(own, SessionRules::ownSessions);
        rows.command("refreshSessions").rule(own, SessionRules::ownSessions);
        rows.command("killSessions")
                .rule("for another user's session, `killAnySession` on the cluster", SessionRules::killSessions);
        rows.command("killAllSessions").needs(KILL_ANY_SESSION, Target.CLUSTER);
        rows.command("killAllSessionsByPattern")
                .needs(KILL_ANY_SESSION, Target.CLUSTER)
                .rule("with `users` or `roles`, `impersonate` on the cluster", SessionRules::killByPattern);
        rows.admin("commitTransaction");
        rows.admin("abortTransaction");

        rows.admin("currentOp")
                .rule("without `$ownOps`, or on mongos, `inprog` on the cluster", SessionRules::currentOp);
        rows.admin("killOp")
                .rule(
                        "for another user's operation, on mongos, or from 8.2 with `errorCode`, `killop` on the cluster",
                        SessionRules::killOp);
    }
}
