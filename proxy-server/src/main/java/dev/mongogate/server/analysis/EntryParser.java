package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.Times;
import dev.mongogate.server.history.AccountHistory;
import java.io.IOException;
import java.io.StringWriter;
import java.time.DateTimeException;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Parses one line of the log, without building a tree. Fields that it does not know are skipped. */
final class EntryParser {
    private static final JsonFactory JSON = new JsonFactory();

    private final Entry entry = new Entry();
    private final JsonParser json;

    private EntryParser(JsonParser json) {
        this.json = json;
    }

    /** Null if the line is not a whole record. */
    static @Nullable Entry parse(char[] text, int start, int length) {
        try (JsonParser json = JSON.createParser(text, start, length)) {
            json.nextToken();
            EntryParser parser = new EntryParser(json);
            parser.object(parser::field);
            if (parser.entry.type.equals(AccountHistory.TYPE)) {
                parser.entry.state = param(text, start, length);
            }
            parser.entry.complete();
            return json.nextToken() == null && parser.entry.isWhole() ? parser.entry : null;
        } catch (IOException | DateTimeException | NumberFormatException e) {
            return null;
        }
    }

    private interface Step {
        void take(String key) throws IOException;
    }

    private void field(String key) throws IOException {
        switch (key) {
            case "atype" -> entry.type = text();
            case "ts" -> time();
            case "uuid" -> {
                if (json.currentToken() == JsonToken.START_OBJECT) {
                    object(inner -> entry.connection += text());
                }
            }
            case "seq" -> entry.seq = json.getValueAsLong();
            case "views" -> views();
            case "announced" -> entry.announced = json.getValueAsBoolean();
            case "heartbeats" -> entry.heartbeats = json.getValueAsLong();
            case "remote" -> object(inner -> entry.address = inner.equals("ip") ? text() : entry.address);
            case "users" -> entry.users = names();
            case "roles" -> entry.roles = names();
            case "groups" -> entry.groups = texts();
            case "bytesOut" -> entry.bytesOut = json.getValueAsLong();
            case "param" -> object(this::param);
            case "result" -> entry.result = json.getValueAsInt();
            case "verdict" -> entry.verdict = text();
            case "reason" -> entry.reason = text();
            case "needed" -> entry.needed = needs();
            case "missing" -> entry.missing = needs();
            case "forWholeAnswer" -> entry.forWholeAnswer = needs();
            case "narrowed" -> entry.narrowed = json.getValueAsBoolean();
            case "wouldBeNarrowed" -> entry.wouldBeNarrowed = json.getValueAsBoolean();
            case "errorCode" -> entry.errorCode = json.getValueAsInt();
            case "filtered" -> entry.filtered = json.getValueAsBoolean();
            case "durationMicros" -> entry.durationMicros = json.getValueAsLong();
            case "documents" -> entry.documents = json.getValueAsLong();
            case "failed", "interrupted" -> entry.failed |= json.getValueAsBoolean();
            case "appName" -> entry.appName = text();
            case "trusted" -> entry.trusted = json.getValueAsBoolean();
            case "probe" -> entry.probe = json.getValueAsBoolean();
            default -> {}
        }
    }

    private void param(String key) throws IOException {
        switch (key) {
            case "command" -> entry.command = text();
            case "ns" -> entry.namespace = text();
            case "user", "role" -> entry.subject = text();
            case "db" -> entry.subjectDb = text();
            case "version", "mode", "policyHash", "file" ->
                entry.detail += (entry.detail.isEmpty() ? "" : ", ") + key + " " + text();
            case "old" -> entry.renamedFrom = text();
            case "new" -> entry.renamedTo = text();
            case "part" -> entry.part = json.getValueAsInt();
            case "uncounted" -> entry.uncountedLoss = json.getValueAsBoolean();
            case "lostRecords" -> entry.lostRecords = json.getValueAsLong();
            default -> {}
        }
    }

    /** Read anew, since a log store may have put the type after it. */
    private static String param(char[] text, int start, int length) throws IOException {
        StringWriter param = new StringWriter();
        try (JsonParser json = JSON.createParser(text, start, length);
                JsonGenerator copy = JSON.createGenerator(param)) {
            json.nextToken();
            new EntryParser(json).object(key -> {
                if (key.equals("param")) {
                    copy.copyCurrentStructure(json);
                }
            });
        }
        return param.toString();
    }

    private void views() throws IOException {
        entry.views = new HashMap<>(2);
        array(unused -> {
            String[] name = {""};
            List<String> sources = new ArrayList<>();
            object(key -> {
                if (key.equals("ns")) {
                    name[0] = text();
                } else if (key.equals("sources")) {
                    sources.addAll(texts());
                }
            });
            entry.views.put(name[0], sources);
        });
    }

    /** Text or milliseconds, in any of the wrappings of Extended JSON. */
    private void time() throws IOException {
        if (json.currentToken() == JsonToken.START_OBJECT) {
            object(wrapper -> time());
        } else {
            entry.millis = millis(text());
        }
    }

    private List<String> texts() throws IOException {
        List<String> texts = new ArrayList<>();
        array(unused -> texts.add(text()));
        return texts;
    }

    private List<Name> names() throws IOException {
        List<Name> names = new ArrayList<>(1);
        array(unused -> {
            String[] parts = {"", ""};
            object(key -> parts[key.equals("db") ? 1 : 0] = text());
            names.add(new Name(parts[0], parts[1]));
        });
        return names;
    }

    private List<Need> needs() throws IOException {
        List<Need> needs = new ArrayList<>(2);
        array(unused -> {
            Resource[] resource = new Resource[1];
            List<String> actions = new ArrayList<>(2);
            object(key -> {
                if (key.equals("resource")) {
                    resource[0] = resource();
                } else if (key.equals("actions")) {
                    array(item -> actions.add(text()));
                }
            });
            for (String name : actions) {
                Action action = Action.named(name);
                if (action == null || resource[0] == null) {
                    throw new IOException("not a privilege");
                }
                needs.add(new Need(action, resource[0]));
            }
        });
        return needs;
    }

    private Resource resource() throws IOException {
        Map<String, String> parts = new HashMap<>(4);
        object(key -> parts.put(key, text()));
        String db = parts.get("db");
        String series = parts.get("system_buckets");
        String collection = parts.get("collection");
        if (db != null && (series != null || collection != null)) {
            return series != null ? Resource.buckets(db, series) : Resource.of(db, requireNonNull(collection));
        }
        if (!parts.containsKey("cluster") && !parts.containsKey("anyResource")) {
            throw new IOException("not a resource");
        }
        return parts.containsKey("cluster") ? Resource.CLUSTER : Resource.ANY;
    }

    private void object(Step step) throws IOException {
        expect(JsonToken.START_OBJECT);
        for (String key = json.nextFieldName(); key != null; key = json.nextFieldName()) {
            json.nextToken();
            step.take(key);
            json.skipChildren();
        }
    }

    private void array(Step step) throws IOException {
        expect(JsonToken.START_ARRAY);
        while (json.nextToken() != JsonToken.END_ARRAY) {
            step.take("");
            json.skipChildren();
        }
    }

    private void expect(JsonToken token) throws IOException {
        if (json.currentToken() != token) {
            throw new IOException("expected " + token);
        }
    }

    private String text() throws IOException {
        return json.getValueAsString("");
    }

    /** The gate's own form is taken apart by position, which is many times faster than a formatter. */
    private static long millis(String time) {
        if (time.length() != "2026-01-01T00:00:00.000+00:00".length() || !time.endsWith("+00:00")) {
            return time.indexOf(':') < 0
                    ? Long.parseLong(time)
                    : Times.parse(time).toEpochMilli();
        }
        LocalDateTime utc = LocalDateTime.of(
                part(time, 0, 4),
                part(time, 5, 7),
                part(time, 8, 10),
                part(time, 11, 13),
                part(time, 14, 16),
                part(time, 17, 19));
        return utc.toEpochSecond(ZoneOffset.UTC) * 1000 + part(time, 20, 23);
    }

    private static int part(String text, int from, int to) {
        return Integer.parseInt(text, from, to, 10);
    }
}
