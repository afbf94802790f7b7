package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Writes the records of one connection as one caller. It is immutable, so any thread may use it. */
public final class ConnectionAudit {
    private final AuditLog log;
    private final byte[] who;
    private final byte[] tail;

    /** What a record says of its connection. */
    public record Origin(
            UUID id,
            InetSocketAddress local,
            InetSocketAddress remote,
            @Nullable String appName,
            boolean trusted) {}

    public ConnectionAudit(AuditLog log, Origin origin, Caller caller) {
        this.log = log;
        JsonBuffer out = new JsonBuffer();
        String uuid = Base64.getEncoder().encodeToString(new BsonBinary(origin.id).getData());
        out.raw(",\"uuid\":{\"$binary\":\"").raw(uuid).raw("\",\"$type\":\"04\"}");
        address(out.raw(",\"local\":"), origin.local);
        address(out.raw(",\"remote\":"), origin.remote);
        Records.names(out.raw(",\"users\":"), caller.users(), "user");
        List<Name> roles = caller.identities().stream()
                .flatMap(each -> each.heldRoles().stream())
                .toList();
        this.who = Records.names(out.raw(",\"roles\":"), roles, "role")
                .raw(",\"param\":")
                .toArray();
        out.clear();
        if (origin.appName != null) {
            out.raw(",\"appName\":").string(origin.appName);
        }
        caller.identities().stream()
                .map(Identity::groups)
                .filter(Objects::nonNull)
                .forEach(groups -> Records.strings(out.raw(",\"groups\":"), groups));
        out.raw(log.isFiltered() ? ",\"filtered\":true" : "");
        this.tail = out.raw(origin.trusted ? ",\"trusted\":true}\n" : "}\n").toArray();
    }

    public static boolean keeps(AuditLog log, CommandRecord record) {
        return log.level() == AuditLog.Level.ALL || (log.level() == AuditLog.Level.DENIED && record.isObjected());
    }

    public void command(CommandRecord record, long durationNanos) {
        JsonBuffer out =
                Records.begin("authCheck").raw(who).raw("{\"command\":").string(record.command);
        Records.namespace(out.raw(",\"ns\":"), mainNamespace(record));
        if (record.arguments != null) {
            out.raw(",\"args\":").raw(record.arguments);
        }
        CommandError refusal = record.refusal;
        boolean stopped = refusal != null && record.verdict != CommandRecord.Verdict.WOULD_BE_DENIED;
        out.raw("},\"result\":")
                .number(refusal != null && stopped ? refusal.code().number() : 0);
        out.raw(",\"verdict\":\"").raw(record.verdict.toString()).raw("\"");
        List<Need> needed = record.neededForAnswer();
        namespaces(out.raw(",\"namespaces\":["), needed);
        Records.needs(out.raw("],\"needed\":"), needed);
        narrowing(out, record);
        restriction(out, record);
        if (refusal != null) {
            Records.needs(out.raw(",\"missing\":"), record.missing)
                    .raw(",\"reason\":")
                    .string(refusal.getMessage());
        }
        out.raw(",\"durationMicros\":").number(durationNanos / 1000);
        out.raw(",\"bytesIn\":").number(record.bytesIn).raw(",\"bytesOut\":").number(record.bytesOut);
        if (record.documents >= 0) {
            out.raw(",\"documents\":").number(record.documents);
        }
        if (record.errorCode != 0) {
            out.raw(",\"errorCode\":").number(record.errorCode);
        }
        out.raw(record.probe ? ",\"probe\":true" : "");
        out.raw(record.failed ? ",\"failed\":true" : "")
                .raw(record.interrupted ? ",\"interrupted\":true" : "")
                .raw(tail);
        if (record.isObjected()) {
            log.append(out);
        } else {
            log.appendIfSelected(out);
        }
    }

    /** Any other event. It is kept at every level but {@code off}. */
    public void event(String type, BsonDocument param, int result) {
        if (log.level() != AuditLog.Level.OFF) {
            JsonBuffer out = Records.begin(type).raw(who).raw(param.toJson().getBytes(UTF_8));
            log.append(out.raw(",\"result\":").number(result).raw(tail));
        }
    }

    private static void narrowing(JsonBuffer out, CommandRecord record) {
        Narrowing narrowing = record.narrowing;
        if (!narrowing.forWholeAnswer().isEmpty()) {
            Records.needs(out.raw(",\"forWholeAnswer\":"), narrowing.forWholeAnswer());
        }
        if (record.verdict.letsThrough() && (narrowing.applies() || narrowing.byRequest())) {
            out.raw(record.dryRun ? ",\"wouldBeNarrowed\":true" : ",\"narrowed\":true");
        }
    }

    private static void restriction(JsonBuffer out, CommandRecord record) {
        Restriction restriction = record.restriction;
        if (!restriction.sights().isEmpty()) {
            out.raw(record.dryRun ? ",\"wouldBeRestricted\":" : ",\"restricted\":");
            Records.needs(
                    out,
                    record.needed.stream()
                            .filter(restriction.sights()::containsKey)
                            .toList());
            boolean sent = !record.dryRun && record.verdict.letsThrough();
            out.raw(sent && !restriction.changes().isEmpty() ? ",\"rewritten\":true" : "");
        }
    }

    private static Resource mainNamespace(CommandRecord record) {
        Resource found = null;
        for (int i = 0; i < record.needed.size(); i++) {
            Resource resource = record.needed.get(i).resource();
            boolean named = resource.collection().equals(record.subject)
                    && resource.db().equals(record.db);
            if (resource.kind() == Resource.Kind.COLLECTION && (found == null || named)) {
                found = resource;
            }
        }
        return found != null ? found : Resource.database(record.db);
    }

    private static void namespaces(JsonBuffer out, List<Need> needed) {
        Set<Resource> seen = needed.size() > 1 ? new HashSet<>() : null;
        String separator = "";
        for (int i = 0; i < needed.size(); i++) {
            Resource resource = needed.get(i).resource();
            if (resource.onlyDatabase() != null && (seen == null || seen.add(resource))) {
                Records.namespace(out.raw(separator), resource);
                separator = ",";
            }
        }
    }

    private static void address(JsonBuffer out, InetSocketAddress address) {
        out.raw("{\"ip\":")
                .string(NetUtil.toAddressString(address.getAddress()))
                .raw(",\"port\":")
                .number(address.getPort())
                .raw("}");
    }
}
