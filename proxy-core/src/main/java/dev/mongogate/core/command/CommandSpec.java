package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.DenyAndRowRules;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One command of the table: what it needs, and how it is then answered, rewritten and routed. Every clause that applies
 * must be satisfied. Specs do not change once in a table.
 */
public final class CommandSpec {
    private static final ActionSet ONLY_OPTIONS =
            ActionSet.of(BYPASS_DOCUMENT_VALIDATION, Action.PERFORM_RAW_DATA_OPERATIONS);

    private final List<String> names;
    private final List<Rule> rules = new ArrayList<>();
    private final List<String> descriptions = new ArrayList<>();
    private List<String> sequences = List.of();
    private List<String> ignoredBy42 = List.of();
    private boolean adminOnly;
    private boolean withoutLogin;
    private @Nullable Release anywhereFrom;
    private @Nullable Release loginFrom;
    private boolean alwaysThere;
    private boolean unblocking;
    private Answer answer = Answer.FORWARD;
    private Rewrite rewrite = Rewrite.NONE;
    private Routing routing = Routing.PRIMARY;
    private OnStore onStore = OnStore.REFUSED;
    private OnRows onRows = OnRows.REFUSED;
    private OnMongos onMongos = OnMongos.PASSED_ON;
    private boolean javascript;
    private Transactions transactions = Transactions.NONE;
    private @Nullable AccountVerb accountVerb;
    private @Nullable AuditEvent event;
    private @Nullable Set<Effect> effects;
    private Predicate<Command> hasEffects = command -> true;
    private boolean hasQueries;
    private boolean secret;
    private boolean sentOnClosing;

    CommandSpec(String... names) {
        this.names = List.of(names);
    }

    public String name() {
        return names.get(0);
    }

    /** The name and its aliases. */
    public List<String> names() {
        return names;
    }

    public List<String> descriptions() {
        return List.copyOf(descriptions);
    }

    public boolean isAdminOnly(Deployment deployment) {
        return adminOnly && (anywhereFrom == null || !deployment.allFrom(anywhereFrom));
    }

    public boolean needsLogin(Deployment deployment) {
        return !withoutLogin || (loginFrom != null && deployment.anyFrom(loginFrom));
    }

    /** The dotted paths of the options that 4.4 has added to it, and that 4.2 can take without an error and without effect. */
    public List<String> optionsIgnoredBy42() {
        return ignoredBy42;
    }

    /** Whether it is served even if the backend does not list it. */
    public boolean isAlwaysThere() {
        return alwaysThere;
    }

    /** Whether other commands may be waiting for it, so that it must not have to wait for them. */
    public boolean isUnblocking() {
        return unblocking;
    }

    public Answer answer() {
        return answer;
    }

    public Rewrite rewrite() {
        return rewrite;
    }

    public Routing routing() {
        return routing;
    }

    public OnStore onStore() {
        return onStore;
    }

    public OnRows onRows() {
        return onRows;
    }

    public OnMongos onMongos() {
        return onMongos;
    }

    /** What the access log records when it succeeds, besides the command itself. */
    public @Nullable AuditEvent event() {
        return event;
    }

    public Transactions transactions() {
        return transactions;
    }

    /** Whether it has filters or expressions in which {@code $where} and {@code $$USER_ROLES} are replaced. */
    public boolean hasQueries() {
        return hasQueries;
    }

    /** Whether drivers send it as they close, and ignore the answer. */
    public boolean isSentOnClosing() {
        return sentOnClosing;
    }

    @Nullable
    AccountVerb accountVerb() {
        return accountVerb;
    }

    boolean isJavaScript() {
        return javascript;
    }

    boolean isSecret() {
        return secret;
    }

    public boolean takesSequence(String name) {
        return sequences.contains(name);
    }

    void apply(Command command, Needs needs) {
        for (int i = 0; i < rules.size(); i++) {
            rules.get(i).apply(command, needs);
        }
    }

    /** Null if it does not say. */
    public @Nullable Set<Effect> effects() {
        // These are judged in their own ways: by the rows, by the stages, by the command inside, or on accounts alone.
        return effects == null && (onRows != OnRows.REFUSED || accountVerb != null) ? Set.of() : effects;
    }

    /** Holds its effects against the caller's denials, on each resource of the needs from this one on. */
    void checkEffects(Command command, Needs needs, int firstNeed) {
        Set<Effect> stated = effects();
        Set<Effect> all = stated == null ? EnumSet.allOf(Effect.class) : stated;
        for (int i = firstNeed; i < needs.needed().size() && !all.isEmpty(); i++) {
            Need need = needs.needed().get(i);
            if (need.resource().kind() != Resource.Kind.CLUSTER
                    && !DenyAndRowRules.isOnDocuments(need.action())
                    && !ONLY_OPTIONS.contains(need.action())
                    && hasEffects.test(command)) {
                all.forEach(effect -> effect.check(need.resource(), needs));
            }
        }
    }

    /** With none, it neither shows nor changes a document. */
    CommandSpec effects(Effect... stated) {
        effects = stated.length == 0 ? Set.of() : EnumSet.copyOf(List.of(stated));
        return this;
    }

    CommandSpec effectsWhen(Predicate<Command> condition, Effect... stated) {
        hasEffects = condition;
        return effects(stated);
    }

    /** It shows the names of collections, in its own database or in all, and cannot be narrowed. */
    CommandSpec listsNames(boolean everywhere) {
        return also((command, needs) -> needs.requireNoHiddenNames(everywhere ? null : command.db()));
    }

    CommandSpec adminOnly() {
        adminOnly = true;
        return this;
    }

    CommandSpec withoutLogin() {
        withoutLogin = true;
        return this;
    }

    CommandSpec anywhereFrom(Release release) {
        anywhereFrom = release;
        descriptions.add("from " + release + ", it runs on any database");
        return this;
    }

    CommandSpec withoutLoginBefore(Release release) {
        loginFrom = release;
        descriptions.add("no login before " + release);
        return withoutLogin();
    }

    CommandSpec ignoredBy42(String... options) {
        ignoredBy42 = List.of(options);
        return this;
    }

    CommandSpec unblocking() {
        unblocking = true;
        return this;
    }

    CommandSpec alwaysThere() {
        alwaysThere = true;
        return this;
    }

    /** The field that holds the command's filter, and those that hold expressions. They add no need of their own. */
    CommandSpec queries(String filter, String... expressions) {
        return withQueries().also((command, needs) -> {
            Queries.filter(command.filter(filter), command, command, needs);
            for (String name : expressions) {
                Queries.expressions(command.contents(name), needs);
            }
        });
    }

    /** A clause that holds from a version on. */
    CommandSpec from(Release release, Action action, Target target) {
        return rule("from " + release + ", `" + action + "` on " + target.description(), (command, needs) -> {
            if (needs.deployment().anyFrom(release)) {
                needs.require(action, target.resolve(command, needs));
            }
        });
    }

    /** It reads the documents of a collection or a view. */
    CommandSpec finds(Target target) {
        return rule(
                "`" + Action.FIND + "` on " + target.description(),
                (command, needs) -> needs.requireRead(target.resolve(command, needs)));
    }

    CommandSpec answered(Answer how) {
        answer = how;
        return this;
    }

    CommandSpec rewritten(Rewrite how) {
        rewrite = how;
        return this;
    }

    CommandSpec routed(Routing how) {
        routing = how;
        return this;
    }

    CommandSpec store(OnStore how) {
        onStore = how;
        return this;
    }

    CommandSpec rows(OnRows how) {
        onRows = how;
        return this;
    }

    CommandSpec causes(AuditEvent caused) {
        event = caused;
        return this;
    }

    CommandSpec mongos(OnMongos how) {
        onMongos = how;
        return this;
    }

    /** It runs JavaScript whatever its arguments are. */
    CommandSpec javascript() {
        javascript = true;
        return this;
    }

    CommandSpec transactions(Transactions how) {
        transactions = how;
        return this;
    }

    CommandSpec read() {
        return routed(Routing.BY_PREFERENCE);
    }

    /** A write of one collection's documents. */
    CommandSpec write() {
        return store(OnStore.WRITE).transactions(Transactions.RETRYABLE_WRITE);
    }

    CommandSpec account(AccountVerb verb) {
        accountVerb = verb;
        return answered(Answer.ACCOUNTS);
    }

    /** Its arguments' values never reach the log. */
    CommandSpec secret() {
        secret = true;
        return this;
    }

    CommandSpec sentOnClosing() {
        sentOnClosing = true;
        return this;
    }

    /** Its own rules look into its queries. */
    CommandSpec withQueries() {
        hasQueries = true;
        return this;
    }

    CommandSpec sequences(String... fields) {
        sequences = List.of(fields);
        return this;
    }

    CommandSpec needs(Action action, Target target) {
        return rule(
                "`" + action + "` on " + target.description(),
                (command, needs) -> needs.require(action, target.resolve(command, needs)));
    }

    CommandSpec needs(Action action, Resource resource) {
        return rule("`" + action + "` on `" + resource + "`", (command, needs) -> needs.require(action, resource));
    }

    CommandSpec when(String field, Action action, Target target) {
        return rule("with `" + field + "`, `" + action + "` on " + target.description(), (command, needs) -> {
            if (command.truthy(field)) {
                needs.require(action, target.resolve(command, needs));
            }
        });
    }

    CommandSpec mayBypassValidation(Target target) {
        return when("bypassDocumentValidation", BYPASS_DOCUMENT_VALIDATION, target);
    }

    /** A rule that the reference describes once for all commands. */
    CommandSpec also(Rule rule) {
        rules.add(rule);
        return this;
    }

    CommandSpec rule(String description, Rule rule) {
        descriptions.add(description);
        rules.add(rule);
        return this;
    }
}
