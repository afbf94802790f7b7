package dev.mongogate.server.judge;

import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.OnStore;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.wire.Workers;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Gives a command its verdict. When that takes a fact from the backend, it fetches the fact and judges again. */
public record Judge(
        Supplier<CommandTable> table,
        BackendFacts facts,
        Supplier<Enforcement> enforcement,
        Throttle throttle,
        Workers workers) {
    /**
     * A decision, with the user and the servers that it was made for.
     *
     * @param refusal what the command is refused with, or would be if the gate enforced
     * @param views those that it reads or was refused, each with what it draws on, if the log is to name them
     */
    public record Judgement(
            Decision decision,
            Caller caller,
            Deployment deployment,
            Enforcement enforcement,
            @Nullable CommandError refusal,
            Map<Resource, Set<String>> views) {
        public CommandRecord.Verdict verdict() {
            if (!(decision instanceof Decision.Refused refused)) {
                return refusal == null ? CommandRecord.Verdict.ALLOWED : CommandRecord.Verdict.WOULD_BE_DENIED;
            }
            if (isDryRun() && DryRun.forwards(refused)) {
                return CommandRecord.Verdict.WOULD_BE_DENIED;
            }
            return refused.isDenial() ? CommandRecord.Verdict.DENIED : CommandRecord.Verdict.INVALID;
        }

        public boolean isDryRun() {
            return enforcement == Enforcement.OFF;
        }
    }

    public CompletableFuture<Judgement> judge(
            Command command, Supplier<Caller> caller, Deployment deployment, Members members, Lifetime lifetime) {
        return attempt(command, caller, facts.about(command, deployment, members, enforcement.get()), lifetime);
    }

    private CompletableFuture<Judgement> attempt(
            Command command, Supplier<Caller> caller, BackendFacts.OfOneCommand known, Lifetime lifetime) {
        known.setCaller(caller.get());
        int size = command.size();
        if (!Workers.isLarge(size) || isPlainInsert(command, known.caller())) {
            Judgement judgement = decide(command, known);
            return judgement != null
                    ? CompletableFuture.completedFuture(judgement)
                    : fetchAndRetry(command, caller, known, lifetime);
        }
        return lifetime.resume(
                workers.run(
                        size,
                        lifetime,
                        () -> Optional.ofNullable(decide(command, known))
                                .map(judgement -> decoded(command, judgement))),
                judgement -> judgement
                        .map(CompletableFuture::completedFuture)
                        .orElseGet(() -> fetchAndRetry(command, caller, known, lifetime)));
    }

    private CompletableFuture<Judgement> fetchAndRetry(
            Command command, Supplier<Caller> caller, BackendFacts.OfOneCommand known, Lifetime lifetime) {
        return lifetime.resume(known.fetchMissing(), found -> attempt(command, caller, known, lifetime));
    }

    /** Null if a fact is missing. Any thread may run it. */
    private @Nullable Judgement decide(Command command, BackendFacts.OfOneCommand known) {
        Caller caller = known.caller();
        try {
            Decision decision = Authorizer.decide(command, caller, table.get(), known);
            if (decision instanceof Decision.Allowed) {
                facts.transactions().note(command, caller, decision.context());
            }
            // Observe mode holds nothing back, so the rate is part of the verdict there.
            CommandError excess = known.enforcement() == Enforcement.OFF
                            && decision instanceof Decision.Allowed
                            && Throttle.counts(decision.spec(), caller.limits())
                    ? throttle.excess(caller)
                    : null;
            // A cursor knows the views that it was opened on.
            boolean reads = decision.spec().routing() != Routing.CURSOR
                    && !decision.needed().isEmpty();
            boolean heldBack = decision instanceof Decision.Refused refused
                    && !(known.enforcement() == Enforcement.OFF && DryRun.forwards(refused));
            return new Judgement(
                    decision,
                    caller,
                    known.deployment(),
                    known.enforcement(),
                    decision instanceof Decision.Refused refused ? refused.error() : excess,
                    reads ? known.viewsAmong(decision.needed(), heldBack) : Map.of());
        } catch (BackendFacts.Missing missing) {
            return null;
        }
    }

    /** Its documents are not looked at, so its size costs nothing. */
    private boolean isPlainInsert(Command command, Caller caller) {
        return table.get().specFor(command.name()).onRows() == OnRows.INSERT
                && !caller.hasExtendedRules()
                && !command.db().equals(Namespaces.ADMIN);
    }

    /** The gate decodes what it answers itself, which for a large command is best done on this thread. */
    private static Judgement decoded(Command command, Judgement judgement) {
        CommandSpec spec = judgement.decision().spec();
        if (judgement.verdict().letsThrough()
                && (spec.answer() != Answer.FORWARD
                        || (command.db().equals(Namespaces.ADMIN) && spec.onStore() == OnStore.WRITE))) {
            command.decodeAhead();
        }
        return judgement;
    }
}
