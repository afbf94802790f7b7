package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** A record in which the gate tells of the log itself. */
record OwnRecord(String type, String time, BsonDocument param) {
    private static final List<byte[]> STARTS = List.of(start("audit"), start("startup\""));

    /** Null for any other line. */
    static @Nullable OwnRecord on(LineReader line) {
        if (!line.startsWith(STARTS.get(0)) && !line.startsWith(STARTS.get(1))) {
            return null;
        }
        try {
            BsonDocument record = BsonDocument.parse(line.text());
            return new OwnRecord(
                    record.getString("atype").getValue(),
                    record.get("ts") instanceof BsonDateTime ts
                            ? Instant.ofEpochMilli(ts.getValue())
                                    .truncatedTo(ChronoUnit.SECONDS)
                                    .toString()
                            : "an unknown time",
                    record.getDocument("param"));
        } catch (RuntimeException damaged) {
            // The chain shows that it was changed.
            return null;
        }
    }

    boolean is(String wanted) {
        return type.equals(wanted);
    }

    /** Whether a run may write it before all else. A gap has a reason only if it tells of the run before. */
    boolean beginsRun() {
        return is("startup") || is("auditConfigure") || (is("auditGap") && param.containsKey("reason"));
    }

    /** -1 if it is not there. */
    long number(String key) {
        return param.get(key) instanceof BsonNumber number ? number.longValue() : -1;
    }

    String text(String key) {
        return param.get(key) instanceof BsonString text ? text.getValue() : "";
    }

    private static byte[] start(String type) {
        return ("{\"atype\":\"" + type).getBytes(US_ASCII);
    }
}
