package dev.mongogate.server.gate;

import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.Cursors;
import dev.mongogate.server.backend.Survey;
import dev.mongogate.server.backend.Views;
import dev.mongogate.server.wire.MemoryBudget;
import java.util.concurrent.Executor;

/**
 * What all connections share.
 *
 * @param observe whether to forward what would be refused
 * @param sharedJavaScript whether users' JavaScript may share a scope where it cannot be kept apart
 * @param workers for what must not run on an event loop
 */
public record Gate(
        AccountService accounts,
        Backend backend,
        Survey survey,
        Views views,
        Cursors cursors,
        HeldCursors heldCursors,
        AuditLog audit,
        Arguments.Detail auditArguments,
        Metrics metrics,
        Limits limits,
        MemoryBudget budget,
        LoginBackoff backoff,
        boolean observe,
        boolean sharedJavaScript,
        Executor workers) {}
