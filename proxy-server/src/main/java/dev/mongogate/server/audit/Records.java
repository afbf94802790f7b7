package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.logfile.SealKey;
import io.netty.util.concurrent.FastThreadLocal;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import org.bson.BsonDocument;

/** The parts that all records share. Each thread has one buffer, which holds its record until the next is begun. */
final class Records {
    private static final DateTimeFormatter SECONDS =
            DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.", Locale.ROOT).withZone(ZoneOffset.UTC);
    private static final String OWN_END = "},\"result\":0}\n";
    private static final FastThreadLocal<Records> PER_THREAD = new FastThreadLocal<>() {
        @Override
        protected Records initialValue() {
            return new Records();
        }
    };

    private final JsonBuffer buffer = new JsonBuffer();
    private long second;
    private String secondText = "";

    private Records() {}

    static JsonBuffer begin(String type) {
        Records own = PER_THREAD.get();
        long now = System.currentTimeMillis();
        if (now / 1000 != own.second) {
            own.second = now / 1000;
            own.secondText = SECONDS.format(Instant.ofEpochSecond(own.second));
        }
        long millis = now % 1000;
        return own.buffer
                .clear()
                .raw("{\"atype\":\"")
                .raw(type)
                .raw("\",\"ts\":{\"$date\":\"")
                .raw(own.secondText)
                .raw(millis < 10 ? "00" : millis < 100 ? "0" : "")
                .number(millis)
                .raw("+00:00\"}");
    }

    /** Stands where records were lost. */
    static JsonBuffer gap(long lost) {
        return own("auditGap").raw("{\"lostRecords\":").number(lost).raw(OWN_END);
    }

    /** Stands after a run that could not record its own gap. */
    static JsonBuffer gapBeforeRestart(RunMarker.Gap gap, long writtenUpTo) {
        return own("auditGap")
                .raw("{\"lostRecords\":")
                .number(gap.records())
                .raw(gap.uncounted() ? ",\"uncounted\":true" : "")
                .raw(writtenUpTo < 0 ? "" : ",\"writtenUpTo\":" + writtenUpTo)
                .raw(",\"reason\":")
                .string(gap.uncounted() ? "the last run did not end cleanly" : "the last run could not write its log")
                .raw(OWN_END);
    }

    /** Says that what follows is filtered, also if nothing follows. */
    static JsonBuffer filter(BsonDocument query) {
        return own("auditConfigure")
                .raw("{\"config\":{\"filter\":")
                .raw(query.toJson().getBytes(UTF_8))
                .raw("}")
                .raw(OWN_END);
    }

    /** Its signature is yet to be filled in. */
    static JsonBuffer seal(String reason, String key) {
        return own("auditSeal")
                .raw("{\"reason\":")
                .string(reason)
                .raw(",\"key\":")
                .string(key)
                .raw("," + SealKey.BLANK_SIGNATURE)
                .raw(OWN_END);
    }

    static JsonBuffer own(String type, BsonDocument param) {
        return own(type).raw(param.toJson().getBytes(UTF_8)).raw(",\"result\":0}\n");
    }

    /** Begins a record of the gate's own, up to its {@code param}. */
    private static JsonBuffer own(String type) {
        return begin(type)
                .raw(",\"local\":{\"isSystemUser\":true},\"remote\":{\"isSystemUser\":true},\"users\":[],\"roles\":[]")
                .raw(",\"param\":");
    }

    static JsonBuffer names(JsonBuffer out, List<Name> names, String key) {
        out.raw("[");
        for (int i = 0; i < names.size(); i++) {
            out.raw(i == 0 ? "{\"" : ",{\"")
                    .raw(key)
                    .raw("\":")
                    .string(names.get(i).name());
            out.raw(",\"db\":").string(names.get(i).db()).raw("}");
        }
        return out.raw("]");
    }

    static JsonBuffer strings(JsonBuffer out, List<String> texts) {
        out.raw("[");
        for (int i = 0; i < texts.size(); i++) {
            out.raw(i == 0 ? "" : ",").string(texts.get(i));
        }
        return out.raw("]");
    }

    /** As privilege documents. Neighbours on the same resource share one. */
    static JsonBuffer needs(JsonBuffer out, List<Need> needs) {
        out.raw("[");
        for (int i = 0; i < needs.size(); i++) {
            Need need = needs.get(i);
            if (i > 0 && needs.get(i - 1).resource().equals(need.resource())) {
                out.raw(",");
            } else {
                resource(out.raw(i == 0 ? "{\"resource\":" : "]},{\"resource\":"), need.resource())
                        .raw(",\"actions\":[");
            }
            out.raw("\"").raw(need.action().toString()).raw("\"");
        }
        return out.raw(needs.isEmpty() ? "]" : "]}]");
    }

    static JsonBuffer namespace(JsonBuffer out, Resource resource) {
        out.raw("\"").escaped(resource.db());
        return (resource.collection().isEmpty() ? out : out.raw(".").escaped(resource.collection())).raw("\"");
    }

    private static JsonBuffer resource(JsonBuffer out, Resource resource) {
        return switch (resource.kind()) {
            case ANY_RESOURCE -> out.raw("{\"anyResource\":true}");
            case CLUSTER -> out.raw("{\"cluster\":true}");
            case DATABASE_PATTERN, COLLECTION_PATTERN, BOTH_PATTERNS ->
                out.raw(resource.toBson().toJson().getBytes(UTF_8));
            case BUCKETS, ALL_DATABASES, DATABASE, COLLECTION_NAME, COLLECTION ->
                out.raw("{\"db\":")
                        .string(resource.db())
                        .raw(resource.kind() == Resource.Kind.BUCKETS ? ",\"system_buckets\":" : ",\"collection\":")
                        .string(resource.collection())
                        .raw("}");
        };
    }
}
