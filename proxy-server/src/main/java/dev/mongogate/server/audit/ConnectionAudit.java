package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.command.AuditEvent;
import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.RequestContext;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import org.bson.BsonBinary;
import org.bson.BsonBinarySubType;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Writes the records of one connection as one caller. It is immutable, so any thread may use it. */
public final class ConnectionAudit {
    private final AuditLog log;
    private final byte[] who;
    private final byte[] tail;
    /** The {@code roles} field as a filter sees it. Empty unless one asks. */
    private final String rolesForFilter;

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
        this.rolesForFilter = log.filtersByRoles()
                ? new String(
                        Records.names(out.clear().raw("\"roles\":"), List.copyOf(caller.roles()), "role")
                                .toArray(),
                        UTF_8)
                : "";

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

    /** Says what a write is about to do. No filter removes it, or the record of its outcome. */
    public void intent(CommandRecord record) {
        record.announced = true;
        log.append(begin("writeIntent", record).raw(tail));
    }

    /** Up to the outcome. Some log stores keep only MongoDB's own fields, so the verdict and its reason are in {@code param} too. */
    private JsonBuffer begin(String type, CommandRecord record) {
        JsonBuffer out = Records.begin(type).raw(who).raw("{\"command\":").string(record.command);
        Records.namespace(out.raw(",\"ns\":"), mainNamespace(record));
        if (record.arguments != null) {
            out.raw(",\"args\":").raw(record.arguments);
        }
        CommandError refusal = record.refusal;
        String reason = refusal == null
                ? null
                : record.withValues || !record.missing.isEmpty()
                        ? refusal.getMessage()
                        : FieldNames.inMessage(refusal.getMessage());
        out.raw(record.verdict.field);
        if (reason != null) {
            out.raw(",\"reason\":").string(reason);
        }
        boolean stopped = refusal != null && record.verdict != CommandRecord.Verdict.WOULD_BE_DENIED;
        out.raw("},\"result\":")
                .number(refusal != null && stopped ? refusal.code().number() : 0)
                .raw(record.verdict.field);
        List<Need> needed = record.neededForAnswer();
        namespaces(out.raw(",\"namespaces\":["), needed, record);
        Records.needs(out.raw("],\"needed\":"), needed);
        views(out, record.views);
        narrowing(out, record);
        restriction(out, record);
        context(out, record.context);
        if (reason != null) {
            Records.needs(out.raw(",\"missing\":"), record.missing)
                    .raw(",\"reason\":")
                    .string(reason);
        }
        return out;
    }

    public void command(CommandRecord record, long durationNanos) {
        JsonBuffer out = begin("authCheck", record);
        out.raw(",\"durationMicros\":").number(durationNanos / 1000);
        out.raw(",\"bytesIn\":").number(record.bytesIn).raw(",\"bytesOut\":").number(record.bytesOut);
        if (record.documents >= 0) {
            out.raw(",\"documents\":").number(record.documents);
        }
        if (record.errorCode != 0) {
            out.raw(",\"errorCode\":").number(record.errorCode);
        }
        if (record.heartbeats > 0) {
            out.raw(",\"heartbeats\":").number(record.heartbeats);
            out.raw(",\"firstHeartbeat\":")
                    .string(Instant.ofEpochMilli(record.firstHeartbeatAt).toString());
        }
        out.raw(record.announced ? ",\"announced\":true" : "");
        out.raw(record.probe ? ",\"probe\":true" : "");
        out.raw(record.failed ? ",\"failed\":true" : "")
                .raw(record.interrupted ? ",\"interrupted\":true" : "")
                .raw(tail);
        if (record.isObjected() || record.announced || log.selects(out, rolesForFilter)) {
            log.append(out);
        }
    }

    /** What a command changed, or may have if it was interrupted. */
    public void change(AuditEvent.Occurrence change, CommandRecord cause) {
        BsonDocument param = change.param();
        if (!cause.withValues && param.get("indexName") instanceof BsonString name) {
            param = param.clone().append("indexName", new BsonString(FieldNames.inIndexName(name.getValue())));
        }
        // MongoDB records the drop of each collection in a database. The gate does not know them, so this stands in.
        boolean asCollections = change.event() == AuditEvent.DROP_DATABASE
                && log.maySelectDropIn(param.getString("ns").getValue());
        JsonBuffer out = changeRecord(change.event(), param, cause.interrupted);
        if (asCollections || log.selects(out, rolesForFilter)) {
            log.append(out);
        }
    }

    private JsonBuffer changeRecord(AuditEvent event, BsonDocument param, boolean interrupted) {
        return Records.begin(event.type())
                .raw(who)
                .raw(param.toJson().getBytes(UTF_8))
                .raw(interrupted ? ",\"result\":0,\"interrupted\":true" : ",\"result\":0")
                .raw(tail);
    }

    /** Any other event. It is kept at every level but {@code off}. */
    public void event(String type, BsonDocument param, int result) {
        if (log.level() != AuditLog.Level.OFF) {
            JsonBuffer out = Records.begin(type).raw(who).raw(param.toJson().getBytes(UTF_8));
            log.append(out.raw(",\"result\":").number(result).raw(tail));
        }
    }

    /** Null if the names of unknown users are logged as they were typed. */
    public @Nullable NameHasher nameHasher() {
        return log.options().nameHasher();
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
        if (!restriction.scopes().isEmpty()) {
            out.raw(record.dryRun ? ",\"wouldBeRestricted\":" : ",\"restricted\":");
            Records.needs(
                    out,
                    record.needed.stream()
                            .filter(restriction.scopes()::containsKey)
                            .toList());
            boolean sent = !record.dryRun && record.verdict.letsThrough();
            out.raw(sent && !restriction.changes().isEmpty() ? ",\"rewritten\":true" : "");
        }
    }

    private static void context(JsonBuffer out, RequestContext context) {
        String separator = ",\"context\":{";
        for (Map.Entry<String, BsonValue> each : context.values().entrySet()) {
            BsonValue value = each.getValue();
            out.raw(separator).string(each.getKey()).raw(":");
            if (value.isNumber()) {
                out.number(value.asNumber().longValue());
            } else if (value.isString()) {
                out.string(value.asString().getValue());
            } else if (value instanceof BsonBinary legacy
                    && legacy.getType() == BsonBinarySubType.UUID_LEGACY.getValue()) {
                // Drivers differ in the order of its bytes, so it has no one spelling as a UUID.
                out.raw("{\"$binary\":{\"base64\":")
                        .string(Base64.getEncoder().encodeToString(legacy.getData()))
                        .raw(",\"subType\":\"03\"}}");
            } else {
                boolean isId = value.isObjectId();
                out.raw(isId ? "{\"$oid\":" : "{\"$uuid\":")
                        .string(
                                isId
                                        ? value.asObjectId().getValue().toHexString()
                                        : value.asBinary().asUuid().toString())
                        .raw("}");
            }
            separator = ",";
        }
        out.raw(context.isEmpty() ? "" : "}");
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

    private static void namespaces(JsonBuffer out, List<Need> needed, CommandRecord record) {
        Set<Resource> seen =
                needed.size() > 1 || !record.views.isEmpty() || !record.events.isEmpty() ? new HashSet<>() : null;
        String separator = "";
        for (int i = 0; i < needed.size(); i++) {
            Resource resource = needed.get(i).resource();
            if (resource.onlyDatabase() != null && (seen == null || seen.add(resource))) {
                Records.namespace(out.raw(separator), resource);
                separator = ",";
            }
        }
        if (seen != null) {
            for (Resource other : unnamedByNeeds(record).filter(seen::add).toList()) {
                Records.namespace(out.raw(separator), other);
                separator = ",";
            }
        }
    }

    /** The sources of views, and both names in a rename, which may need a privilege on the database alone. */
    private static Stream<Resource> unnamedByNeeds(CommandRecord record) {
        return Stream.concat(
                record.views.entrySet().stream()
                        .flatMap(view -> view.getValue().stream()
                                .map(name -> Resource.of(view.getKey().db(), name))),
                record.events.stream()
                        .flatMap(event -> Stream.of("old", "new").map(event.param()::get))
                        .filter(BsonString.class::isInstance)
                        .map(name -> Resource.parse(name.asString().getValue())));
    }

    private static void views(JsonBuffer out, Map<Resource, Set<String>> views) {
        if (views.isEmpty()) {
            return;
        }
        String separator = ",\"views\":[";
        for (Map.Entry<Resource, Set<String>> view : views.entrySet()) {
            Records.namespace(out.raw(separator).raw("{\"ns\":"), view.getKey());
            Records.strings(
                            out.raw(",\"sources\":"),
                            view.getValue().stream()
                                    .map(name -> view.getKey().db() + "." + name)
                                    .toList())
                    .raw("}");
            separator = ",";
        }
        out.raw("]");
    }

    private static void address(JsonBuffer out, InetSocketAddress address) {
        out.raw("{\"ip\":")
                .string(NetUtil.toAddressString(address.getAddress()))
                .raw(",\"port\":")
                .number(address.getPort())
                .raw("}");
    }
}
