package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.AuditEvent;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.ShellProbes;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.audit.WriteActions;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.transport.BackendError;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Puts each command into the metrics and the access log. */
public record Recorder(AuditLog log, Arguments.Detail detail, Metrics metrics) {
    /** With these the gate itself turns down a command that its user was entitled to. Other errors are a command's outcome. */
    private static final Set<ErrorCode> LATE_REFUSALS = EnumSet.of(
            ErrorCode.OPERATION_FAILED,
            ErrorCode.UNAUTHORIZED,
            ErrorCode.COMMAND_NOT_SUPPORTED,
            ErrorCode.OBJECT_TOO_LARGE,
            ErrorCode.RATE_LIMIT_EXCEEDED);

    static void noteError(CommandRecord record, CommandError error, boolean afterVerdict) {
        if (!afterVerdict) {
            record.refusal = error;
        } else if (LATE_REFUSALS.contains(error.code()) && !(error instanceof BackendError)) {
            record.verdict = CommandRecord.Verdict.DENIED;
            record.refusal = error;
        }
    }

    static void noteCommand(CommandRecord record, Command command) {
        record.command = CommandError.excerpt(command.name());
        record.db = command.db();
        record.subject =
                command.first().type() == Field.STRING ? command.first().string() : "";
    }

    void noteVerdict(CommandRecord record, Command command, Judge.Judgement judgement, @Nullable String appName) {
        noteDecision(record, judgement.decision(), judgement.verdict());
        record.refusal = judgement.refusal();
        record.dryRun = judgement.isDryRun();
        record.views = judgement.views();
        if (ConnectionAudit.keeps(log, record)) {
            record.arguments = Arguments.render(command, record.needed, detail);
            record.probe = ShellProbes.isProbe(command, record.subject, appName);
        }
        AuditEvent event = judgement.decision().spec().event();
        if (event != null && record.verdict.letsThrough() && log.level() == AuditLog.Level.ALL) {
            record.events = occurrences(event, command);
        }
    }

    /** No command may go unrecorded, so none that needs a login is served while the log cannot be written. */
    void requireWritable(CommandSpec spec) {
        String blockage = log.blockage();
        if (blockage != null && spec.needsLogin(Deployment.UNKNOWN)) {
            throw ErrorCode.OPERATION_FAILED.error("mongogate is refusing commands because " + blockage);
        }
    }

    /** For a write that must wait until a record of it is on disk: completes then. Otherwise null. */
    @Nullable
    CompletableFuture<?> announce(CommandRecord record, Client client) {
        if (!log.options().syncsWrites() || record.announced || !WriteActions.anyIn(record.needed)) {
            return null;
        }
        record.withValues = detail == Arguments.Detail.FULL;
        client.audit().intent(record);
        return log.sync(false);
    }

    void write(CommandRecord record, CommandSpec spec, Client client) {
        long nanos = System.nanoTime() - record.startedAt;
        metrics.command(spec.name(), record.verdict, nanos);
        if (ConnectionAudit.keeps(log, record)) {
            record.withValues = detail == Arguments.Detail.FULL;
            if (log.options().foldsHeartbeats() && isPlainHeartbeat(record, spec)) {
                client.heartbeats.add(record, nanos, client.audit());
            } else {
                client.audit().command(record, nanos);
            }
        }
        if (!record.events.isEmpty() && record.verdict.letsThrough() && !record.failed) {
            record.events.forEach(each -> client.audit().change(each, record));
        }
    }

    /** The refused batch of a stream is a command of its own. */
    void writeCutOff(CommandRecord stream, Decision.Refused refusal, Client client) {
        CommandRecord refused = new CommandRecord();
        refused.command = refusal.spec().name();
        refused.db = stream.db;
        refused.subject = stream.subject;
        noteDecision(refused, refusal, CommandRecord.Verdict.DENIED);
        write(refused, refusal.spec(), client);
    }

    /** One that was refused, or failed, keeps a record of its own. */
    private static boolean isPlainHeartbeat(CommandRecord record, CommandSpec spec) {
        return (spec.answer() == Answer.HELLO || spec.answer() == Answer.IS_MASTER)
                && record.verdict == CommandRecord.Verdict.ALLOWED
                && !record.failed;
    }

    /** Observe mode lets through what the gate cannot read, and the backend then fails it. */
    private static List<AuditEvent.Occurrence> occurrences(AuditEvent event, Command command) {
        try {
            return command.truthy("explain") ? List.of() : event.occurrences(command);
        } catch (CommandError unreadable) {
            return List.of();
        }
    }

    private static void noteDecision(CommandRecord record, Decision decision, CommandRecord.Verdict verdict) {
        record.verdict = verdict;
        record.needed = decision.needed();
        record.narrowing = decision.narrowing();
        record.context = decision.context();
        record.restriction = decision instanceof Decision.Allowed allowed ? allowed.restriction() : Restriction.NONE;
        record.missing = decision instanceof Decision.Refused refused ? refused.missing() : List.of();
        record.refusal = decision instanceof Decision.Refused refused ? refused.error() : null;
    }
}
