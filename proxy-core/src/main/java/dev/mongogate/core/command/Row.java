package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One command of the table: what it needs, and how it is then answered, rewritten and routed. Every clause that applies
 * must be satisfied. Rows do not change once in a table.
 */
public final class Row {
    private final List<String> names;
    private final List<Rule> rules = new ArrayList<>();
    private final List<String> descriptions = new ArrayList<>();
    private List<String> sequences = List.of();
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
    private boolean javascript;
    private Transactions transactions = Transactions.NONE;
    private @Nullable AccountVerb accountVerb;
    private boolean hasQueries;
    private boolean secret;
    private boolean sentOnClosing;

    Row(String... names) {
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

    Row adminOnly() {
        adminOnly = true;
        return this;
    }

    Row withoutLogin() {
        withoutLogin = true;
        return this;
    }

    Row anywhereFrom(Release release) {
        anywhereFrom = release;
        descriptions.add("from " + release + ", it runs on any database");
        return this;
    }

    Row withoutLoginBefore(Release release) {
        loginFrom = release;
        descriptions.add("no login before " + release);
        return withoutLogin();
    }

    Row unblocking() {
        unblocking = true;
        return this;
    }

    Row alwaysThere() {
        alwaysThere = true;
        return this;
    }

    /** The field that holds the command's filter, and those that hold expressions. They add no need of their own. */
    Row queries(String filter, String... expressions) {
        return withQueries().also((command, needs) -> {
            Queries.filter(command.filter(filter), command, command, needs);
            for (String name : expressions) {
                Queries.expressions(command.contents(name), needs);
            }
        });
    }

    /** A clause that holds from a version on. */
    Row from(Release release, Action action, Target target) {
        return rule("from " + release + ", `" + action + "` on " + target.description(), (command, needs) -> {
            if (needs.deployment().anyFrom(release)) {
                needs.require(action, target.resolve(command, needs));
            }
        });
    }

    /** It reads the documents of a collection or a view. */
    Row finds(Target target) {
        return rule(
                "`" + Action.FIND + "` on " + target.description(),
                (command, needs) -> needs.requireRead(target.resolve(command, needs)));
    }

    Row answered(Answer how) {
        answer = how;
        return this;
    }

    Row rewritten(Rewrite how) {
        rewrite = how;
        return this;
    }

    Row routed(Routing how) {
        routing = how;
        return this;
    }

    Row store(OnStore how) {
        onStore = how;
        return this;
    }

    Row rows(OnRows how) {
        onRows = how;
        return this;
    }

    /** It runs JavaScript whatever its arguments are. */
    Row javascript() {
        javascript = true;
        return this;
    }

    Row transactions(Transactions how) {
        transactions = how;
        return this;
    }

    Row read() {
        return routed(Routing.BY_PREFERENCE);
    }

    /** A write of one collection's documents. */
    Row write() {
        return store(OnStore.WRITE).transactions(Transactions.RETRYABLE_WRITE);
    }

    Row account(AccountVerb verb) {
        accountVerb = verb;
        return answered(Answer.ACCOUNTS);
    }

    /** Its arguments' values never reach the log. */
    Row secret() {
        secret = true;
        return this;
    }

    Row sentOnClosing() {
        sentOnClosing = true;
        return this;
    }

    /** Its own rules look into its queries. */
    Row withQueries() {
        hasQueries = true;
        return this;
    }

    Row sequences(String... fields) {
        sequences = List.of(fields);
        return this;
    }

    Row needs(Action action, Target target) {
        return rule(
                "`" + action + "` on " + target.description(),
                (command, needs) -> needs.require(action, target.resolve(command, needs)));
    }

    Row needs(Action action, Resource resource) {
        return rule("`" + action + "` on `" + resource + "`", (command, needs) -> needs.require(action, resource));
    }

    Row when(String field, Action action, Target target) {
        return rule("with `" + field + "`, `" + action + "` on " + target.description(), (command, needs) -> {
            if (command.truthy(field)) {
                needs.require(action, target.resolve(command, needs));
            }
        });
    }

    Row mayBypassValidation(Target target) {
        return when("bypassDocumentValidation", BYPASS_DOCUMENT_VALIDATION, target);
    }

    /** A rule that the reference describes once for all commands. */
    Row also(Rule rule) {
        rules.add(rule);
        return this;
    }

    Row rule(String description, Rule rule) {
        descriptions.add(description);
        rules.add(rule);
        return this;
    }
}
