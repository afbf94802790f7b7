package dev.mongogate.server.rewrite;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.command.Changes;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.wire.Edits;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonJavaScript;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Turns {@code $where} into {@code $function}, which mongod runs in a new scope. The script travels as a value, never as
 * part of the gate's own text, and the server compiles it as it would a {@code $where}.
 */
final class Scripts {
    /**
     * Sets the scope up as for {@code $where}, once in each operation. Under {@code javascriptProtection} code arrives as
     * text, and is compiled here.
     */
    private static final String RUNNER = """
            function (doc, where) {
              var scope = (function () { return this; })(), run = scope[where.key];
              if (!run) {
                where.stored.forEach(function (each) { scope[each._id] = each.value; });
                run = where.code;
                if (typeof run !== 'function') {
                  var text = run.code.replace(/[;\\s]+$/, '');
                  run = /^\\s*function\\b/.test(text) ? Function('return (' + text + ')')()
                    : /\\breturn\\b/.test(text) ? Function(text) : function () { return eval(text); };
                }
                scope[where.key] = run;
              }
              scope.obj = doc;
              scope.fullObject = true;
              return !!run.call(doc);
            }""".replaceAll("\\s*\\n\\s*", " ");

    private Scripts() {}

    /** The {@code system.js} of each database that the scripts run in, which {@code $function} does not load. */
    static CompletableFuture<Map<String, List<BsonDocument>>> readStored(
            CommandRunner connection, List<Changes.Script> scripts) {
        Map<String, List<BsonDocument>> stored = new HashMap<>();
        CompletableFuture<?> done = CompletableFuture.completedFuture(stored);
        for (String db : scripts.stream().map(Changes.Script::db).distinct().toList()) {
            done = done.thenCompose(previous -> connection.askAll(db, BsonDocument.parse("{find: 'system.js'}")))
                    .thenAccept(found -> stored.put(db, found));
        }
        return done.thenApply(last -> stored);
    }

    static void isolate(Changes.Script script, List<BsonDocument> stored, Edits edits) {
        BsonValue given = script.where().toValue();
        String code = given.isString()
                ? given.asString().getValue()
                : given.asJavaScript().getCode();
        String key = "$" + UUID.nameUUIDFromBytes((script.db() + "." + code).getBytes(UTF_8));
        BsonDocument where = new BsonDocument("code", new BsonJavaScript(code))
                .append("key", new BsonString(key))
                .append("stored", mentioned(code, stored));
        BsonDocument call = new BsonDocument("body", new BsonString(RUNNER))
                .append("args", new BsonArray(List.of(new BsonString("$$ROOT"), new BsonDocument("$literal", where))))
                .append("lang", new BsonString("js"));
        edits.replace(script.where(), "$expr", new BsonDocument("$function", call));
    }

    /** The stored values whose names the code holds, or another such value does. */
    private static BsonArray mentioned(String code, List<BsonDocument> stored) {
        BsonArray reached = new BsonArray();
        List<BsonDocument> rest = new ArrayList<>(stored);
        Deque<String> texts = new ArrayDeque<>(List.of(code));
        while (!texts.isEmpty()) {
            String text = texts.remove();
            for (Iterator<BsonDocument> each = rest.iterator(); each.hasNext(); ) {
                BsonDocument entry = each.next();
                if (entry.get("_id") instanceof BsonString name && text.contains(name.getValue())) {
                    each.remove();
                    reached.add(entry);
                    texts.add(String.valueOf(entry.get("value")));
                }
            }
        }
        return reached;
    }
}
