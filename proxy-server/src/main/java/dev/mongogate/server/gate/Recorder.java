package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Row;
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
import dev.mongogate.server.backend.BackendError;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.login.Login;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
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

    /** In observe mode, a command that was over its user's rate. */
    static void noteExcess(CommandRecord record, @Nullable CommandError excess) {
        if (excess != null && record.refusal == null) {
            record.verdict = CommandRecord.Verdict.WOULD_BE_DENIED;
            record.refusal = excess;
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
        record.dryRun = judgement.dryRun();
        if (ConnectionAudit.keeps(log, record)) {
            record.arguments = Arguments.render(command, record.needed, detail);
            record.probe = ShellProbes.isProbe(command, record.subject, appName);
        }
    }

    /** No command may go unrecorded, so none that needs a login is served while the log cannot be written. */
    void requireWritable(Row row) {
        String blockage = log.blockage();
        if (blockage != null && row.needsLogin(Deployment.UNKNOWN)) {
            throw ErrorCode.OPERATION_FAILED.error("mongogate is refusing commands because " + blockage);
        }
    }

    void write(CommandRecord record, Row row, Login login) {
        long nanos = System.nanoTime() - record.startedAt;
        metrics.command(row.name(), record.verdict, nanos);
        if (ConnectionAudit.keeps(log, record)) {
            login.audit().command(record, nanos);
        }
    }

    /** The refused batch of a stream is a command of its own. */
    void writeCutOff(CommandRecord stream, Decision.Refused refusal, Login login) {
        CommandRecord refused = new CommandRecord();
        refused.command = refusal.row().name();
        refused.db = stream.db;
        refused.subject = stream.subject;
        noteDecision(refused, refusal, CommandRecord.Verdict.DENIED);
        write(refused, refusal.row(), login);
    }

    private static void noteDecision(CommandRecord record, Decision decision, CommandRecord.Verdict verdict) {
        record.verdict = verdict;
        record.needed = decision.needed();
        record.narrowing = decision.narrowing();
        record.restriction = decision instanceof Decision.Allowed allowed ? allowed.restriction() : Restriction.NONE;
        record.missing = decision instanceof Decision.Refused refused ? refused.missing() : List.of();
        record.refusal = decision instanceof Decision.Refused refused ? refused.error() : null;
    }
}
