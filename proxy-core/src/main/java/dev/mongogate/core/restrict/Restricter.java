package dev.mongogate.core.restrict;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.ContextRules;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.command.Needs;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Grammar;
import dev.mongogate.core.query.Grammars;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Pipeline;
import dev.mongogate.core.query.Projection;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowFilter;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Works out the {@link Restriction} of a command that has needs which are granted only in part. The command is read into the
 * model, changed there, and written from it. What the model lacks is {@link Unsafe}.
 */
public final class Restricter {
    private static final Set<OnRows> WITHOUT_CONTEXT =
            EnumSet.of(OnRows.REFUSED, OnRows.EXPLAIN, OnRows.CREATE, OnRows.CREATE_INDEXES);

    /** A server takes a little more than the largest document as a command's body. */
    private static final int MAX_BODY_BYTES = 16 << 20;

    private final Command given;
    private final Needs needs;
    private final Caller caller;
    private final Facts facts;
    private final Input in = new Input();
    private final Map<String, @Nullable BsonOutput> changes = new LinkedHashMap<>();
    private final Set<String> sequences = new HashSet<>(0);
    private ReplyRules.Results results = ReplyRules.Results.PLAIN;

    private Restricter(Command given, Needs needs, Caller caller, Facts facts) {
        this.given = given;
        this.needs = needs;
        this.caller = caller;
        this.facts = facts;
    }

    public static Restriction of(Command command, CommandSpec spec, Needs needs, Caller caller, Facts facts) {
        if (!caller.hasExtendedRules()) {
            return Restriction.NONE;
        }
        if (needs.restrictions().isEmpty()) {
            ReplyRules reply = ReplyRules.of(command, spec, needs, caller, ReplyRules.Results.PLAIN, Masks.WITHOUT_KEY);
            return reply == null
                    ? Restriction.NONE
                    : new Restriction(
                            Map.of(),
                            Map.of(),
                            Set.of(),
                            spec.answer() == Answer.LAST_ERROR ? Hidden.NONE : null,
                            reply);
        }
        Changes changes = needs.changes();
        if (command.isLegacy()) {
            throw new Unsafe("a legacy opcode cannot be rewritten");
        }
        if (!changes.scripts().isEmpty() || !changes.roleVariables().isEmpty()) {
            throw new Unsafe((changes.scripts().isEmpty() ? "$$USER_ROLES" : "$where") + " is not allowed");
        }
        requireContext(spec, needs);
        return new Restricter(command, needs, caller, facts).restriction(spec);
    }

    /** Collections and indexes are made for all rows, and as an application starts, when it has no tenant to name. */
    private static void requireContext(CommandSpec spec, Needs needs) {
        if (!WITHOUT_CONTEXT.contains(spec.onRows())) {
            for (AccessScope scope : needs.restrictions().values()) {
                if (!scope.unbound().isEmpty()) {
                    throw new Unsafe(ContextRules.missing(scope.unbound().get(0)));
                }
            }
        }
    }

    private Restriction restriction(CommandSpec spec) {
        Options command = switch (spec.onRows()) {
            case REFUSED -> throw new Unsafe("this command cannot be held to them");
            case EXPLAIN ->
                throw new Unsafe(
                        "a plan and its figures depend on other rows and hidden fields; explain it as a user who may read them");
            case CURSOR -> nextBatch();
            case FIND -> reading(read(Grammars.FIND), reads -> reads.find(only(Action.FIND)));
            case COUNT -> reading(read(Grammars.COUNT), reads -> reads.count(only(Action.FIND)));
            case DISTINCT -> reading(read(Grammars.DISTINCT), reads -> reads.distinct(only(Action.FIND)));
            case AGGREGATE -> aggregate();
            case INSERT ->
                changed(
                        read(Grammars.BATCH, "documents"),
                        options -> batch("documents", batches -> batches.inserts(writes())));
            case UPDATE ->
                changed(
                        read(Grammars.BATCH, "updates"),
                        options -> batch("updates", batches -> batches.updates(writes())));
            case DELETE ->
                changed(
                        read(Grammars.BATCH, "deletes"),
                        options -> batch("deletes", batches -> batches.deletes(writes())));
            case FIND_AND_MODIFY -> changed(read(Grammars.FIND_AND_MODIFY), this::findAndModify);
            case BULK_WRITE -> changed(read(Grammars.BATCH, "ops", "nsInfo"), options -> bulkWrite());
            case CREATE -> {
                RestrictedDdl.checkExists(given, collection(), facts);
                yield changed(read(Grammars.CREATE), RestrictedDdl::create);
            }
            case CREATE_INDEXES ->
                read(Grammars.CREATE_INDEXES, "indexes")
                        .put(
                                "indexes",
                                RestrictedDdl.indexes(given.require("indexes"), in, collection(), indexScope(), facts));
        };
        command.write().forEach((name, value) -> change(name, BsonOutput.ofElement(name, value)));
        for (Field field = given.first().next(); field != null; field = field.next()) {
            String name = field.name();
            if (!command.has(name) && !GenericArguments.isOrdinary(name) && !spec.takesSequence(name)) {
                changes.put(name, null);
            }
        }
        Map<Need, AccessScope> scopes = needs.restrictions();
        boolean writes = spec.onRows() == OnRows.FIND_AND_MODIFY
                || scopes.keySet().stream().anyMatch(need -> need.action() == Action.UPDATE);
        return new Restriction(
                scopes,
                changes,
                sequences,
                writes && scopes.values().stream().anyMatch(AccessScope::hidesFields) ? hidden() : null,
                ReplyRules.of(given, spec, needs, caller, results, Masks.of(caller, facts)));
    }

    /** The arguments that every command may have are checked with the verdict, and stay where they are. */
    private Options read(Grammar grammar, String... readElsewhere) {
        String own = given.name();
        List<String> others = List.of(readElsewhere);
        return grammar.read(
                given.body(),
                in,
                name -> name.equals(own) || GenericArguments.isOrdinary(name) || others.contains(name));
    }

    private static Options changed(Options options, Consumer<Options> change) {
        change.accept(options);
        return options;
    }

    /** What comes out as it came in need not be touched. */
    private void change(String name, BsonOutput written) {
        Field before = given.get(name);
        if (before == null || !written.repeats(given.body(), before.start(), before.end())) {
            changes.put(name, written);
        }
    }

    private Options nextBatch() {
        Facts.OpenCursor cursor = facts.cursor(given.first().longValue());
        Hidden hidden = cursor == null ? Hidden.NONE : cursor.hiddenInResults();
        // A cursor has masks only if its results are left for the gate to mask.
        results = new ReplyRules.Results(hidden, !hidden.masks().isEmpty(), null);
        return read(Grammars.GET_MORE);
    }

    /** A driver fills a command up to the limit, and what is added to each statement must still fit. */
    private void batch(String key, Function<Batches, @Nullable BsonOutput> restrict) {
        BsonOutput written = restrict.apply(batches(false));
        if (written != null && given.sequence(key) == null && written.size() > MAX_BODY_BYTES) {
            sequences.add(key);
            changes.put(key, restrict.apply(batches(true)));
        } else if (written != null) {
            change(key, written);
        }
    }

    private AccessScope indexScope() {
        only(Action.CREATE_INDEX);
        return requireNonNull(caller.withoutContext().restriction(Action.CREATE_INDEX, collection()));
    }

    /** A read that cannot be held to them as it is becomes a pipeline. */
    private Options reading(Options command, Function<Reads, ReplyRules.Results> restrict) {
        results = restrict.apply(reads(command));
        if (command.has("pipeline")) {
            changes.put("aggregate", BsonOutput.ofElement("aggregate", new Slice(given.first())));
            changes.put(given.name(), null);
        }
        return command;
    }

    private Options aggregate() {
        only(Action.FIND, Action.CHANGE_STREAM);
        Options command = read(Grammars.AGGREGATE, "pipeline");
        results = reads(command)
                .aggregate(Pipeline.read(needs.changes().pipelines().get(0), in));
        return command;
    }

    /** A server answers a retry with the whole stored document, whatever it asks for. */
    private void findAndModify(Options command) {
        Writes writes = writes();
        if (command.flag("remove") == command.has("update")) {
            throw ErrorCode.FAILED_TO_PARSE.error(
                    command.has("update")
                            ? "Cannot specify both an update and remove=true"
                            : "Either an update or remove=true must be specified");
        }
        if (command.has("update")) {
            writes.update(command, Writes.Form.FIND_AND_MODIFY);
        } else {
            writes.delete(command, Writes.Form.FIND_AND_MODIFY);
        }
        Hidden hidden = hidden();
        boolean hiddenMayCome = given.transaction().isRetryableWrite();
        Projection fields = Objects.requireNonNullElse(command.get("fields", Projection.class), Projection.ALL);
        try {
            Projection safe = Projections.restricted(
                    fields, AccessScope.of(RowFilter.All.EVERYTHING, hidden), facts.deployment());
            if (!safe.items().isEmpty()) {
                command.put("fields", safe);
            }
        } catch (Unsafe e) {
            // A parent that is only returned can be cut in the reply, and a masked field masked there.
            if (!Projections.canBeScreened(fields, hidden)) {
                throw e;
            }
            hiddenMayCome = true;
        }
        if (hidden.shown() != null && !fields.keepsShape()) {
            throw new Unsafe("findAndModify cannot compute fields where only some are shown");
        }
        results = new ReplyRules.Results(hidden, hiddenMayCome, null);
    }

    private void bulkWrite() {
        List<Writes> targets = new ArrayList<>();
        change("nsInfo", batches(false).namespaces(targets));
        batch("ops", batches -> batches.operations(targets));
    }

    /** One of the scopes, if all are for these actions. A pipeline that writes a restricted collection has others. */
    private AccessScope only(Action... actions) {
        for (Need need : needs.restrictions().keySet()) {
            if (!List.of(actions).contains(need.action())) {
                throw new Unsafe(need + " cannot be held to them here");
            }
        }
        return needs.restrictions().values().iterator().next();
    }

    private Hidden hidden() {
        return needs.restrictions().entrySet().stream()
                .filter(each -> each.getKey().action() != Action.INSERT)
                .map(each -> each.getValue().hidden())
                .reduce(Hidden.NONE, Hidden::and);
    }

    private Reads reads(Options command) {
        return new Reads(command, collection(), caller, facts);
    }

    private Writes writes() {
        return new Writes(collection(), caller, facts);
    }

    private Batches batches(boolean asSequence) {
        return new Batches(given, caller, facts, asSequence);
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
