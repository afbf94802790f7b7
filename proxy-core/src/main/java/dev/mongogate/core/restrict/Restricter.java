package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.command.Needs;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Sight;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Works out the {@link Restriction} of a command that has needs which are granted only in part. Commands, options, stages
 * and operators are allow-lists, and what is not on them is {@link Unsafe}.
 */
public final class Restricter {
    private static final Set<String> BATCH_OPTIONS =
            Arguments.names("ordered bypassDocumentValidation let errorsOnly cursor");

    private final Command given;
    private final Caller caller;
    private final Map<Need, Sight> sights;
    private final Facts facts;
    private final BsonDocument command = new BsonDocument();

    private Restricter(Command given, Needs needs, Caller caller, Facts facts) {
        this.given = given;
        this.caller = caller;
        this.sights = needs.restrictions();
        this.facts = facts;
    }

    public static Restriction of(Command command, Row row, Needs needs, Caller caller, Facts facts) {
        if (!caller.isGuarded()) {
            return Restriction.NONE;
        }
        if (needs.restrictions().isEmpty()) {
            // An unacknowledged write's error is fetched by this command.
            return row.answer() == Answer.LAST_ERROR && caller.hasHiddenValues()
                    ? new Restriction(Map.of(), Map.of(), Hidden.NONE)
                    : Restriction.NONE;
        }
        Changes changes = needs.changes();
        if (command.isLegacy()) {
            throw new Unsafe("a legacy opcode cannot be rewritten");
        }
        if (!changes.scripts().isEmpty() || !changes.roleVariables().isEmpty()) {
            throw new Unsafe((changes.scripts().isEmpty() ? "$$USER_ROLES" : "$where") + " is not allowed");
        }
        return new Restricter(command, needs, caller, facts).restriction(row.onRows());
    }

    private Restriction restriction(OnRows how) {
        decode(how);
        Map<String, BsonValue> before = new HashMap<>(command);
        // An expression, so that a new constant does not compile until it is handled.
        Runnable restrict = switch (how) {
            case REFUSED ->
                () -> {
                    throw new Unsafe("this command cannot be held to them");
                };
            case CURSOR -> () -> {};
            case FIND -> () -> reads().find(only(Action.FIND));
            case COUNT -> () -> reads().count(only(Action.FIND));
            case DISTINCT -> () -> reads().distinct(only(Action.FIND));
            case AGGREGATE ->
                () -> {
                    only(Action.FIND);
                    reads().aggregate();
                };
            case INSERT -> this::insert;
            case UPDATE -> () -> statements("updates", statement -> writes().update(statement, Writes.Form.UPDATE));
            case DELETE -> () -> statements("deletes", statement -> writes().delete(statement, Writes.Form.DELETE));
            case FIND_AND_MODIFY -> this::findAndModify;
            case BULK_WRITE -> this::bulkWrite;
            case CREATE -> () -> Shapes.create(command);
            case CREATE_INDEXES -> () -> Shapes.createIndexes(command, collection(), only(Action.CREATE_INDEX), facts);
        };
        restrict.run();

        Map<String, @Nullable BsonValue> changes = new LinkedHashMap<>();
        command.forEach((key, value) -> {
            if (!value.equals(before.remove(key))) {
                changes.put(key, value);
            }
        });
        before.keySet().forEach(key -> changes.put(key, null));
        boolean writes = how == OnRows.FIND_AND_MODIFY
                || sights.keySet().stream().anyMatch(need -> need.action() == Action.UPDATE);
        return new Restriction(
                sights, changes, writes && sights.values().stream().anyMatch(Sight::hidesFields) ? hidden() : null);
    }

    /** The arguments that are the command's own. Inserted documents are left where they lie. */
    private void decode(OnRows how) {
        for (Field field : given.body()) {
            String name = field.name();
            if (!GenericArguments.isOrdinary(name) && !(how == OnRows.INSERT && field.is("documents"))) {
                Arguments.putOnce(command, field);
            }
        }
        for (Command.Sequence sequence : how == OnRows.INSERT ? List.<Command.Sequence>of() : given.sequences()) {
            BsonArray documents = new BsonArray();
            for (BsonView document : sequence.documents()) {
                documents.add(Arguments.decoded(document));
            }
            command.put(sequence.name(), documents);
        }
    }

    private void insert() {
        batchOptions();
        given.forEachDocument("documents", writes().inserter());
    }

    private void statements(String key, Consumer<BsonDocument> restrict) {
        batchOptions(key, "nsInfo");
        command.put(key, Documents.array(Arguments.documents(command.get(key), key), statement -> {
            BsonDocument copy = new BsonDocument();
            copy.putAll(statement);
            restrict.accept(copy);
            return copy;
        }));
    }

    /** A server answers a retry with the whole stored document, whatever it asks for. So the reply is masked too. */
    private void findAndModify() {
        Writes writes = writes();
        Sight read = writes.sight(Action.FIND);
        Operators.check(command.get("let"));
        if (Arguments.truthy(command.get("remove"))) {
            if (command.containsKey(Writes.Form.FIND_AND_MODIFY.update())) {
                throw ErrorCode.FAILED_TO_PARSE.error("Cannot specify both an update and remove=true");
            }
            writes.delete(command, Writes.Form.FIND_AND_MODIFY);
        } else if (Arguments.truthy(command.get("update"))) {
            writes.update(command, Writes.Form.FIND_AND_MODIFY);
        } else {
            throw ErrorCode.FAILED_TO_PARSE.error("Either an update or remove=true must be specified");
        }
        Hidden hidden = hidden();
        BsonDocument fields = Arguments.document(command, "fields");
        // A parent that is only returned is masked in the reply.
        boolean returnsOnly = fields.values().stream().allMatch(value -> value.isBoolean() || value.isNumber())
                && fields.keySet().stream().noneMatch(path -> path.contains("$"));
        if (!returnsOnly) {
            command.put("fields", Projections.restricted(fields, Sight.of(read.rows(), hidden)));
        }
    }

    private void bulkWrite() {
        List<Writes> targets = Arguments.documents(command.get("nsInfo"), "nsInfo").stream()
                .map(info -> {
                    Arguments.allowOnly(info, Set.of("ns"));
                    return new Writes(Namespaces.full(Documents.string(info, "ns")), caller);
                })
                .toList();
        statements("ops", operation -> {
            String kind = Stream.of("insert", "update", "delete")
                    .filter(operation::containsKey)
                    .findFirst()
                    .orElseThrow();
            Writes writes = targets.get(operation.getNumber(kind).intValue());
            if (operation.containsKey("document")) {
                Arguments.allowOnly(operation, Set.of("insert", "document"));
                writes.insert(Arguments.document(operation, "document"));
            } else if (operation.containsKey("updateMods")) {
                requireKind(kind, "update");
                writes.update(operation, Writes.Form.BULK);
            } else {
                requireKind(kind, "delete");
                writes.delete(operation, Writes.Form.BULK);
            }
        });
    }

    private static void requireKind(String kind, String expected) {
        if (!expected.equals(kind)) {
            throw ErrorCode.FAILED_TO_PARSE.error(
                    "a bulkWrite " + kind + " lacks its document or its updateMods, or has both");
        }
    }

    private void batchOptions(String... own) {
        Arguments.allowOnly(
                command,
                Stream.of(BATCH_OPTIONS.stream(), Stream.of(own), Stream.of(given.name()))
                        .flatMap(each -> each)
                        .collect(Collectors.toSet()));
        Operators.check(command.get("let"));
    }

    /** One of the sights, if all are for this action. A pipeline that writes a restricted collection has others. */
    private Sight only(Action action) {
        for (Need need : sights.keySet()) {
            if (need.action() != action) {
                throw new Unsafe(need + " cannot be held to them here");
            }
        }
        return sights.values().iterator().next();
    }

    private Hidden hidden() {
        return sights.entrySet().stream()
                .filter(each -> each.getKey().action() != Action.INSERT)
                .map(each -> each.getValue().hidden())
                .reduce(Hidden.NONE, Hidden::and);
    }

    private Reads reads() {
        return new Reads(command, collection(), caller, facts);
    }

    private Writes writes() {
        return new Writes(collection(), caller);
    }

    private Resource collection() {
        if (given.first().isUuid()) {
            throw new Unsafe("the collection must be named, not given by its UUID");
        }
        return Namespaces.collection(
                given.db(),
                given.first().isNumber() ? "$cmd.aggregate" : given.first().string());
    }
}
