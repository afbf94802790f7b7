package dev.mongogate.server.judge;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.route.Members;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/** Gives a command its verdict. When that takes a fact from the backend, it fetches the fact and judges again. */
public record Judge(Supplier<CommandTable> table, BackendFacts facts, BooleanSupplier observing) {
    /** A decision, with the user and the servers that it was made for. */
    public record Judgement(
            Decision decision, Caller caller, Deployment deployment, CommandRecord.Verdict verdict, boolean dryRun) {
        public boolean letsThrough() {
            return verdict.letsThrough();
        }
    }

    public CompletableFuture<Judgement> judge(
            Command command, Supplier<Caller> caller, Deployment deployment, Members members, Lifetime lifetime) {
        boolean dryRun = observing.getAsBoolean();
        return attempt(command, caller, facts.about(command, caller, deployment, members, dryRun), dryRun, lifetime);
    }

    private CompletableFuture<Judgement> attempt(
            Command command, Supplier<Caller> callerNow, Facts known, boolean dryRun, Lifetime lifetime) {
        Caller caller = callerNow.get();
        try {
            Decision decision = Authorizer.decide(command, caller, table.get(), known);
            return CompletableFuture.completedFuture(
                    new Judgement(decision, caller, known.deployment(), verdict(decision, dryRun), dryRun));
        } catch (BackendFacts.Pending pending) {
            return lifetime.resume(pending.lookup(), found -> attempt(command, callerNow, known, dryRun, lifetime));
        }
    }

    private static CommandRecord.Verdict verdict(Decision decision, boolean dryRun) {
        if (!(decision instanceof Decision.Refused refused)) {
            return CommandRecord.Verdict.ALLOWED;
        }
        if (dryRun && DryRun.forwards(refused)) {
            return CommandRecord.Verdict.WOULD_BE_DENIED;
        }
        return refused.isDenial() ? CommandRecord.Verdict.DENIED : CommandRecord.Verdict.INVALID;
    }
}
