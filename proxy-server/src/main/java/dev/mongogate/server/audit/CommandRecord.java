package dev.mongogate.server.audit;

import dev.mongogate.core.command.AuditEvent;
import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.rows.RequestContext;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What is known of one command. It is filled in as the command goes its way, and outlives its bytes. */
public final class CommandRecord {
    public enum Verdict {
        ALLOWED("allowed"),
        DENIED("denied"),
        WOULD_BE_DENIED("would be denied"),
        /** Refused for its form, not for want of a privilege. */
        INVALID("invalid");

        /** As it stands in a record, with the comma before it. */
        final String field;

        private final String text;

        Verdict(String text) {
            this.field = ",\"verdict\":\"" + text + "\"";
            this.text = text;
        }

        public boolean letsThrough() {
            return this == ALLOWED || this == WOULD_BE_DENIED;
        }

        @Override
        public String toString() {
            return text;
        }
    }

    public long startedAt = System.nanoTime();
    public String command = "";
    public String db = "";
    /** The command's own value, if that is a string. It often names the collection. */
    public String subject = "";

    public Verdict verdict = Verdict.INVALID;
    public List<Need> needed = List.of();
    public List<Need> missing = List.of();
    public Narrowing narrowing = Narrowing.NONE;
    public Restriction restriction = Restriction.NONE;
    public RequestContext context = RequestContext.NONE;
    /** Whether the gate only observed, and so narrowed and restricted nothing. */
    public boolean dryRun;

    public byte @Nullable [] arguments;
    public @Nullable CommandError refusal;
    /** Whether values are logged, so that the refusal may quote any field's name. */
    public boolean withValues;

    /** What it causes if it succeeds. */
    public List<AuditEvent.Occurrence> events = List.of();

    /** Those that it reads, each with the names of what it draws on. */
    public Map<Resource, Set<String>> views = Map.of();

    /** Whether a {@code writeIntent} has gone before it. */
    public boolean announced;

    /** If it stands for all of a connection's heartbeats: how many, and the millisecond of the first. */
    long heartbeats;

    long firstHeartbeatAt;

    public boolean probe;
    public long bytesIn;
    public long bytesOut;
    public long documents = -1;
    /** The error of a command that was let through. */
    public int errorCode;
    /** Whether the command failed as a whole, as opposed to one write in it. */
    public boolean failed;
    /** Whether a connection broke before the reply was through. */
    public boolean interrupted;

    /** Whether it shows something that enforcing did or would stand in the way of. The log always keeps those. */
    boolean isObjected() {
        return verdict != Verdict.ALLOWED
                || (dryRun && (narrowing.applies() || !restriction.scopes().isEmpty()));
    }

    /** What the answer that was given needed. */
    List<Need> neededForAnswer() {
        return dryRun && narrowing.applies()
                ? Stream.concat(needed.stream(), narrowing.forWholeAnswer().stream())
                        .distinct()
                        .toList()
                : needed;
    }
}
