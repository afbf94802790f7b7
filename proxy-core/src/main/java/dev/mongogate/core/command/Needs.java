package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ANY_ACTION;
import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INTERNAL;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RequestContext;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Collects what one command needs, and what of that its caller lacks. Rules write to it. */
public final class Needs {
    private static final int SHORT_LIST = 8;
    private static final Resource SHARDED_COLLECTIONS = Resource.of("config", "collections");

    private final Caller caller;
    private final Facts facts;
    private final CommandTable table;
    private final List<Need> needed = new ArrayList<>(2);
    private List<Need> missing = List.of();
    private @Nullable Set<Need> neededWhenLong;
    private @Nullable String objection;
    private @Nullable Changes changes;
    private @Nullable CommandError lateRefusal;
    private Narrowing narrowing = Narrowing.NONE;
    private Map<Need, AccessScope> restrictions = Map.of();
    private boolean insideBypassingBatch;

    public Needs(Caller caller, Facts facts, CommandTable table) {
        this.caller = caller;
        this.facts = facts;
        this.table = table;
    }

    /** For a command of a client's own, in the context that it names. */
    public static Needs inContextOf(Command command, CommandSpec spec, Caller caller, Facts facts, CommandTable table) {
        if (caller.contextNames().isEmpty()) {
            return new Needs(caller, facts, table);
        }
        try {
            return new Needs(caller.within(ContextRules.of(command, spec, caller, facts)), facts, table);
        } catch (MalformedMessage e) {
            throw e;
        } catch (CommandError e) {
            Needs needs = new Needs(caller.within(RequestContext.NONE), facts, table);
            needs.object(e.getMessage());
            return needs;
        }
    }

    public List<Need> needed() {
        return needed;
    }

    public List<Need> missing() {
        return missing;
    }

    /** A reason to refuse that no privilege would mend. */
    public @Nullable String objection() {
        return objection;
    }

    /** The error to give in place of code 13, if all that is missing is checked while the command runs. */
    public @Nullable CommandError lateRefusal() {
        return missing.size() == 1 && objection == null ? lateRefusal : null;
    }

    public Changes changes() {
        return changes == null ? Changes.NONE : changes;
    }

    /** The needs that are granted only for some rows or fields. */
    public Map<Need, AccessScope> restrictions() {
        return restrictions;
    }

    public Narrowing narrowing() {
        return narrowing;
    }

    /** Judges a command, or one that is wrapped in another. */
    public void of(Command command, CommandSpec spec) {
        if (spec.isAdminOnly(deployment()) && !command.db().equals(Namespaces.ADMIN)) {
            object(spec.name() + " may only be run against the admin database");
        }
        int first = needed.size();
        GenericArguments.check(command, this);
        spec.apply(command, this);
        GenericArguments.checkRawData(command, this, first);
        ShardAccess.check(spec, this);
        if (caller.hasExtendedRules()) {
            LimitRules.check(command, spec, this);
            spec.checkEffects(command, this, first);
        }
    }

    void ofWrapped(BsonView body, String db) {
        Command inner = new Command(body, db, List.of());
        of(inner, table.specFor(inner.name()));
    }

    /** Judges the entries of an {@code applyOps}. A batch that bypasses validation does so for the batches inside it too. */
    void withinBatch(Command batch, Runnable judgeEntries) {
        boolean outer = insideBypassingBatch;
        insideBypassingBatch = bypassesValidation(batch);
        judgeEntries.run();
        insideBypassingBatch = outer;
    }

    /** Within the command's context. */
    public Caller caller() {
        return caller;
    }

    Facts facts() {
        return facts;
    }

    Deployment deployment() {
        return facts.deployment();
    }

    /** What reading a collection's documents needs. It may be a view. */
    void requireRead(Resource source) {
        require(FIND, source);
        if (caller.hasExtendedRules()
                && (source.collection().equals("system.views") || source.equals(SHARDED_COLLECTIONS))) {
            requireNoHiddenNames(source.equals(SHARDED_COLLECTIONS) ? null : source.db());
        }
        String hazard = missing.isEmpty() ? facts.viewHazard(source) : null;
        if (hazard != null) {
            object("the view " + CommandError.excerpt(source.toString()) + " " + hazard);
        }
    }

    void require(Action action, Resource named) {
        Resource resource = isCoveredByLocal(action, named) ? Resource.database(named.db()) : named;
        Need need = new Need(action, resource);
        if (neededWhenLong == null && needed.size() >= SHORT_LIST) {
            neededWhenLong = new HashSet<>(needed);
        }
        if (neededWhenLong == null ? needed.contains(need) : !neededWhenLong.add(need)) {
            return;
        }
        needed.add(need);
        if (caller.hasExtendedRules() && isDecidedByRules(need)) {
            return;
        }
        if (!caller.holds(action, resource)) {
            if (missing.isEmpty()) {
                missing = new ArrayList<>();
            }
            missing.add(need);
        }
    }

    void require(Resource resource, Action... actions) {
        for (Action action : actions) {
            require(action, resource);
        }
    }

    /** Requires this if the caller holds it, and says whether. For rules with several ways to pass. */
    boolean satisfiedBy(Action action, Resource resource) {
        boolean held = caller.holdsInPart(action, resource);
        if (held) {
            require(action, resource);
        }
        return held;
    }

    /** For a listing that shows everything only to a holder of this. Says whether the caller is one. */
    boolean wholeWith(Action action, Resource resource) {
        boolean held = satisfiedBy(action, resource);
        narrowing = narrowing.unless(new Need(action, resource), held);
        return held;
    }

    /** For a listing that asks for its caller's share alone. */
    void narrowByRequest() {
        narrowing = narrowing.requested();
    }

    /** A cluster action whose lack mongod notices only while the command runs, and answers with a code of its own. */
    void requireWhileRunning(Action action, ErrorCode code, String message) {
        boolean firstLack = missing.isEmpty();
        require(action, Resource.CLUSTER);
        if (firstLack && !missing.isEmpty()) {
            lateRefusal = code.error(message + ": missing " + action + " on cluster");
        }
    }

    /** For a listing of collections that cannot be narrowed, of one database or else of all. */
    void requireNoHiddenNames(@Nullable String db) {
        String rule = caller.hasExtendedRules() ? caller.ruleOnNames(db) : null;
        if (rule != null) {
            object(rule + ", and this would list its name");
        }
    }

    void requireEverything() {
        require(ANY_ACTION, Resource.ANY);
    }

    void requireInternal() {
        require(INTERNAL, Resource.CLUSTER);
    }

    /** What {@code bypassDocumentValidation: true} adds. */
    void requireBypassIfAsked(Command command, Resource resource) {
        if (bypassesValidation(command)) {
            require(BYPASS_DOCUMENT_VALIDATION, resource);
        }
    }

    void requireSingleUser() {
        if (caller.single() == null) {
            object(caller.isLoggedIn() ? "a session cannot belong to several users" : "it requires authentication");
        }
    }

    void object(String reason) {
        if (objection == null) {
            objection = reason;
        }
    }

    /** For a rule to add to. */
    Changes change() {
        changes = changes == null ? new Changes() : changes;
        return changes;
    }

    /** No grant would mend an obstacle, so what it stands against is not missing. */
    private boolean isDecidedByRules(Need need) {
        String obstacle = caller.obstacle(need.action(), need.resource());
        if (obstacle != null) {
            object(obstacle);
            return true;
        }
        AccessScope scope = caller.restriction(need.action(), need.resource());
        if (scope != null) {
            restrictions = restrictions.isEmpty() ? new HashMap<>(2) : restrictions;
            restrictions.put(need, scope);
        }
        return scope != null;
    }

    /** Before 4.4 the collections {@code local.replset.*} were normal ones. */
    private boolean isCoveredByLocal(Action action, Resource resource) {
        return resource.collection().startsWith("replset.")
                && deployment().allBefore(Release.V4_4)
                && !resource.isNormalCollection()
                && caller.holds(action, Resource.database(resource.db()));
    }

    private boolean bypassesValidation(Command command) {
        return insideBypassingBatch || command.truthy("bypassDocumentValidation");
    }
}
