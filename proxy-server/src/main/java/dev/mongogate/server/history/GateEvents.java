package dev.mongogate.server.history;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.server.audit.AuditFilter;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.logfile.SealKey;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Records the gate's start and stop, and changes of its policy and its mode. */
public record GateEvents(AuditLog log) {
    public static final String STARTUP = "startup";
    public static final String SHUTDOWN = "shutdown";

    /** A policy file, by the SHA-256 of its bytes. */
    public record PolicyFile(String path, String sha256) {
        BsonDocument addTo(BsonDocument param) {
            return param.append("policy", new BsonString(path)).append("policyHash", new BsonString(sha256));
        }
    }

    static String mode(boolean observing) {
        return observing ? "observe" : "enforce";
    }

    public void startup(String version, boolean observing, @Nullable PolicyFile policy) {
        BsonDocument param = new BsonDocument("version", new BsonString(version))
                .append("mode", new BsonString(mode(observing)))
                .append("audit", new BsonString(log.level().name().toLowerCase(Locale.ROOT)))
                .append("auditSync", BsonBoolean.valueOf(log.options().syncsWrites()));
        AuditFilter filter = log.options().filter();
        if (filter != null) {
            param.append("filter", new BsonString(filter.query().toJson()));
        }
        SealKey key = log.options().key();
        if (key != null) {
            param.append("sealKey", new BsonString(key.publicKey().id()));
        }
        log.ownEvents(STARTUP, List.of(policy == null ? param : policy.addTo(param)));
    }

    public void shutdown() {
        log.ownEvents(SHUTDOWN, List.of(new BsonDocument()));
    }

    public void modeChange(boolean observing) {
        log.ownEvents(
                "modeChange",
                List.of(new BsonDocument("mode", new BsonString(mode(observing)))
                        .append("previousMode", new BsonString(mode(!observing)))));
    }

    /** A reload that finds the same file and the same passwords is no change. */
    public void policyChange(PolicyFile previous, PolicyFile policy, Accounts before, Accounts after) {
        if (log.level() == AuditLog.Level.OFF) {
            return;
        }
        Parts parts = new Parts(
                policy.addTo(new BsonDocument()).append("previousPolicyHash", new BsonString(previous.sha256)));
        PolicyChanges.between(before, after, Instant.now()).forEach(change -> parts.add("changes", change));
        if (!parts.isEmpty() || !previous.equals(policy)) {
            log.ownEvents("policyChange", parts.finish());
        }
    }
}
