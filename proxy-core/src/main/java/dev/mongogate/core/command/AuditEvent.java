package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Namespaces;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** The events that MongoDB's audit log has for commands that change the schema or the cluster. No document's values are in them. */
public enum AuditEvent {
    CREATE_COLLECTION("createCollection"),
    /** Its command names the new collection in another place. */
    CLONE_COLLECTION("createCollection"),
    DROP_COLLECTION("dropCollection"),
    RENAME_COLLECTION("renameCollection"),
    /** These two stand for other events. */
    REPLACE_COLLECTION("dropCollection"),
    APPLY_OPERATIONS("dropCollection"),
    CREATE_INDEX("createIndex"),
    DROP_INDEX("dropIndex"),
    DROP_DATABASE("dropDatabase"),
    ENABLE_SHARDING("enableSharding"),
    SHARD_COLLECTION("shardCollection"),
    REFINE_SHARD_KEY("refineCollectionShardKey"),
    ADD_SHARD("addShard"),
    REMOVE_SHARD("removeShard"),
    RECONFIGURE_SET("replSetReconfig"),
    APPLICATION_MESSAGE("applicationMessage");

    /** A collection can have no more. */
    private static final int MAX_INDEXES = 64;

    private static final int MAX_TEXT = 4096;

    private final String type;

    AuditEvent(String type) {
        this.type = type;
    }

    public static List<String> types() {
        return Stream.of(values()).map(AuditEvent::type).distinct().toList();
    }

    /** Its {@code atype}. */
    public String type() {
        return type;
    }

    /** One record. */
    public record Occurrence(AuditEvent event, BsonDocument param) {}

    /** What the command causes if it succeeds. A malformed command is left to the backend. */
    public List<Occurrence> occurrences(Command command) {
        return switch (this) {
            case REPLACE_COLLECTION -> replaced(command);
            case APPLY_OPERATIONS -> applied(command);
            default ->
                params(command).stream()
                        .map(param -> new Occurrence(this, param))
                        .toList();
        };
    }

    /** {@code $out}, {@code mapReduce} and {@code convertToCapped} put a new collection in the place of any that was there. */
    private static List<Occurrence> replaced(Command command) {
        BsonView stages = command.contents("pipeline");
        Field target = stages != null ? null : command.has("out") ? command.get("out") : command.first();
        for (Field stage : stages == null ? List.<Field>of() : stages) {
            target = stage.type() == Field.DOCUMENT ? stage.document().get("$out") : null;
        }
        String db = command.db();
        if (target != null && target.type() == Field.DOCUMENT) {
            BsonView options = target.document();
            db = text(options.get("db")).isEmpty() ? db : text(options.get("db"));
            target = Stream.of("coll", "replace", "normal")
                    .map(options::get)
                    .filter(Objects::nonNull)
                    .findFirst()
                    .orElse(null);
        }
        BsonDocument param = target == null ? null : param("ns", db + "." + text(target));
        return param == null
                ? List.of()
                : List.of(new Occurrence(DROP_COLLECTION, param), new Occurrence(CREATE_COLLECTION, param));
    }

    private static List<Occurrence> applied(Command command) {
        List<Occurrence> all = new ArrayList<>();
        for (Field each : command.first().array()) {
            BsonView entry = each.document();
            if (text(entry.get("op")).equals("c")) {
                Command inner = new Command(
                        entry.require("o").document(),
                        Namespaces.full(entry.require("ns").string()).db(),
                        List.of());
                AuditEvent event = CommandTable.BUILT_IN.specFor(inner.name()).event();
                all.addAll(event == null ? List.of() : event.occurrences(inner));
            }
        }
        return all;
    }

    private List<BsonDocument> params(Command command) {
        String subject = text(command.first());
        String collection = command.db() + "." + subject;
        return switch (this) {
            case CREATE_COLLECTION ->
                List.of(
                        command.has("viewOn")
                                ? param("ns", collection)
                                        .append(
                                                "viewOn",
                                                new BsonString(command.db() + "." + text(command.get("viewOn"))))
                                : param("ns", collection));
            case CLONE_COLLECTION -> List.of(param("ns", command.db() + "." + text(command.get("toCollection"))));
            case DROP_COLLECTION -> List.of(param("ns", collection));
            case RENAME_COLLECTION ->
                List.of(param("old", subject).append("new", new BsonString(text(command.get("to")))));
            case CREATE_INDEX ->
                indexes(
                        collection,
                        command.get("indexes"),
                        spec -> spec.type() == Field.DOCUMENT
                                ? text(spec.document().get("name"))
                                : "");
            case DROP_INDEX -> indexes(collection, command.get("index"), AuditEvent::indexName);
            case DROP_DATABASE -> List.of(param("ns", command.db()));
            case ENABLE_SHARDING, SHARD_COLLECTION, REFINE_SHARD_KEY -> List.of(param("ns", subject));
            case ADD_SHARD ->
                List.of(param("shard", text(command.get("name"))).append("connectionString", new BsonString(subject)));
            case REMOVE_SHARD -> List.of(param("shard", subject));
            case RECONFIGURE_SET -> List.of(new BsonDocument());
            case REPLACE_COLLECTION, APPLY_OPERATIONS -> List.of();
            case APPLICATION_MESSAGE -> List.of(param("msg", subject));
        };
    }

    private static List<BsonDocument> indexes(String collection, @Nullable Field given, Function<Field, String> name) {
        Stream<Field> each = given != null && given.type() == Field.ARRAY
                ? StreamSupport.stream(given.array().spliterator(), false)
                : Stream.ofNullable(given);
        return each.map(name)
                .distinct()
                .limit(MAX_INDEXES)
                .map(index -> param("ns", collection).append("indexName", new BsonString(index)))
                .toList();
    }

    /** One that is given by its key is named by the key's fields. */
    private static String indexName(Field index) {
        return index.type() != Field.DOCUMENT
                ? text(index)
                : StreamSupport.stream(index.document().spliterator(), false)
                        .limit(MAX_INDEXES)
                        .map(Field::name)
                        .collect(Collectors.joining(","));
    }

    private static BsonDocument param(String key, String value) {
        return new BsonDocument(key, new BsonString(value));
    }

    private static String text(@Nullable Field field) {
        String text = field != null && field.type() == Field.STRING ? field.string() : "";
        return text.length() <= MAX_TEXT ? text : text.substring(0, MAX_TEXT) + "...";
    }
}
