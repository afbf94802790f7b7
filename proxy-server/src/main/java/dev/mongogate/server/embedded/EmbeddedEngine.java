package dev.mongogate.server.embedded;

import static java.util.Objects.requireNonNull;

import de.bwaldvogel.mongo.MongoVersion;
import de.bwaldvogel.mongo.backend.DefaultQueryMatcher;
import de.bwaldvogel.mongo.backend.InMemoryCursor;
import de.bwaldvogel.mongo.backend.Utils;
import de.bwaldvogel.mongo.backend.memory.MemoryBackend;
import de.bwaldvogel.mongo.bson.BsonRegularExpression;
import de.bwaldvogel.mongo.bson.Document;
import de.bwaldvogel.mongo.exception.MongoServerError;
import de.bwaldvogel.mongo.exception.MongoServerException;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import io.netty.channel.Channel;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** mongo-java-server's engine, with what current drivers and the gate expect of 4.4 added. One thread runs it. */
final class EmbeddedEngine extends MemoryBackend {
    private static final Set<String> SESSION_COMMANDS = Set.of(
            "endSessions",
            "refreshSessions",
            "killSessions",
            "killAllSessions",
            "killAllSessionsByPattern",
            "logRotate");
    /** The engine has no collections in {@code admin} unless it is asked through the database itself. */
    private static final Set<String> DATA_COMMANDS = Set.of(
            "find",
            "insert",
            "update",
            "delete",
            "findAndModify",
            "count",
            "distinct",
            "aggregate",
            "create",
            "drop",
            "createIndexes",
            "listIndexes",
            "listCollections",
            "dbStats",
            "collStats");

    /** The engine refuses writes to system collections, so admin's lie here, under a name that no command can use. */
    private static final String ACCOUNTS_DATABASE = "admin system";

    private static final String SYSTEM = "system.";

    EmbeddedEngine() {
        version(new MongoVersion() {
            @Override
            public List<Integer> getVersionArray() {
                return List.of(4, 4, 0, 0);
            }

            @Override
            public String toVersionString() {
                return "4.4.0";
            }

            @Override
            public int getWireVersion() {
                return 9;
            }
        });
    }

    Document run(Channel channel, String db, String name, Document command) {
        try {
            return patched(channel, db, name, command);
        } catch (MongoServerError e) {
            Document reply = failure(e.getMessageWithoutErrorCode(), e.getCode());
            reply.putIfNotNull("codeName", e.getCodeName());
            return reply;
        } catch (MongoServerException e) {
            boolean absent = e.getMessageWithoutErrorCode().equals("ns not found");
            return failure(
                    e.getMessageWithoutErrorCode(),
                    (absent ? ErrorCode.NAMESPACE_NOT_FOUND : ErrorCode.BAD_VALUE).number());
        } catch (RuntimeException e) {
            return failure("the embedded database cannot run this " + name, ErrorCode.COMMAND_NOT_SUPPORTED.number());
        }
    }

    private Document patched(Channel channel, String db, String name, Document command) {
        if (SESSION_COMMANDS.contains(name)) {
            return ok(new Document());
        }
        if (!name.equals("insert")) {
            spellOutPatterns(command);
        }
        return switch (name) {
            case "hello", "isMaster", "ismaster" ->
                handleCommand(channel, db, "ismaster", command)
                        .append("isWritablePrimary", true)
                        .append("logicalSessionTimeoutMinutes", 30)
                        .append("connectionId", 1);
            case "currentOp" -> ok(new Document("inprog", List.of()));
            case "listDatabases" -> listDatabases(channel, command);
            case "listCollections" -> listCollections(channel, db, command);
            case "aggregate" -> paged(aggregate(channel, db, command), command);
            case "getMore" -> {
                command.putIfAbsent("batchSize", 1000);
                yield plain(channel, db, name, command);
            }
            default -> {
                command.putIfAbsent("ordered", true);
                yield plain(channel, db, name, command);
            }
        };
    }

    /** The engine takes only a string after {@code $regex}, and a row filter has a regular expression there. */
    static void spellOutPatterns(@Nullable Object value) {
        if (value instanceof List<?> items) {
            items.forEach(EmbeddedEngine::spellOutPatterns);
        } else if (value instanceof Document document) {
            if (document.get("$regex") instanceof BsonRegularExpression pattern) {
                document.put("$regex", pattern.getPattern());
                document.putIfAbsent("$options", pattern.getOptions());
            }
            document.values().forEach(EmbeddedEngine::spellOutPatterns);
        }
    }

    private Document plain(Channel channel, String db, String name, Document command) {
        if (db.equals(Namespaces.ADMIN)
                && DATA_COMMANDS.contains(name)
                && command.get(name) instanceof String collection
                && collection.startsWith(SYSTEM)) {
            Document reply = handleCommand(
                    channel, ACCOUNTS_DATABASE, name, command.append(name, collection.substring(SYSTEM.length())));
            if (reply.get("cursor") instanceof Document cursor) {
                cursor.put("ns", db + "." + collection);
            }
            return reply;
        }
        return db.equals(Namespaces.ADMIN) && DATA_COMMANDS.contains(name)
                ? resolveDatabase(db).handleCommand(channel, name, command, this::resolveDatabase, oplog)
                : handleCommand(channel, db, name, command);
    }

    private Document aggregate(Channel channel, String db, Document command) {
        boolean listsActivity = command.get("pipeline") instanceof List<?> stages
                && !stages.isEmpty()
                && stages.get(0) instanceof Document first
                && Stream.of("$currentOp", "$listSessions", "$listLocalSessions")
                        .anyMatch(first::containsKey);
        return listsActivity ? cursor(db + ".$cmd.aggregate", List.of()) : plain(channel, db, "aggregate", command);
    }

    private Document listDatabases(Channel channel, Document command) {
        List<Document> databases = listDatabaseNames().stream()
                .sorted()
                .filter(db -> !db.equals(ACCOUNTS_DATABASE)
                        && !collections(channel, db).isEmpty())
                .map(db -> new Document("name", db).append("sizeOnDisk", 0.0).append("empty", false))
                .toList();
        Document reply = new Document("databases", narrowed(databases, command, List.of("name")));
        return ok(Utils.isTrue(command.get("nameOnly")) ? reply : reply.append("totalSize", 0.0));
    }

    private Document listCollections(Channel channel, String db, Document command) {
        return paged(
                cursor(
                        db + ".$cmd.listCollections",
                        narrowed(collections(channel, db), command, List.of("name", "type"))),
                command);
    }

    private List<Document> collections(Channel channel, String db) {
        return batch(plain(channel, db, "listCollections", new Document("listCollections", 1))).stream()
                .filter(collection -> !"system.namespaces".equals(collection.get("name")))
                .toList();
    }

    /** Applies a listing's {@code filter} and {@code nameOnly}. */
    private static List<Document> narrowed(List<Document> entries, Document command, List<String> nameFields) {
        Document filter = command.get("filter") instanceof Document given ? given : new Document();
        List<Document> kept = entries.stream()
                .filter(entry -> new DefaultQueryMatcher().matches(entry, filter))
                .toList();
        if (Utils.isTrue(command.get("nameOnly"))) {
            kept.forEach(entry -> entry.keySet().retainAll(nameFields));
        }
        return kept;
    }

    /** Applies {@code cursor.batchSize} to a reply that holds everything. */
    private Document paged(Document reply, Document command) {
        List<Document> all = batch(reply);
        if (command.get("cursor") instanceof Document options
                && options.get("batchSize") instanceof Number size
                && size.intValue() < all.size()) {
            long id = getCursorRegistry().generateCursorId();
            getCursorRegistry().add(new InMemoryCursor(id, new ArrayList<>(all.subList(size.intValue(), all.size()))));
            ((Document) requireNonNull(reply.get("cursor")))
                    .append("id", id)
                    .append("firstBatch", all.subList(0, size.intValue()));
        }
        return reply;
    }

    private static List<Document> batch(Document reply) {
        return reply.get("cursor") instanceof Document cursor && cursor.get("firstBatch") instanceof List<?> batch
                ? batch.stream().map(Document.class::cast).toList()
                : List.of();
    }

    private static Document cursor(String namespace, List<Document> batch) {
        return ok(new Document(
                "cursor", new Document("id", 0L).append("ns", namespace).append("firstBatch", batch)));
    }

    private static Document ok(Document reply) {
        return reply.append("ok", 1.0);
    }

    private static Document failure(String message, int code) {
        return new Document("ok", 0.0).append("errmsg", message).append("code", code);
    }
}
