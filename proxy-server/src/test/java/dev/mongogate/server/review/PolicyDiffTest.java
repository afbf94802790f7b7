package dev.mongogate.server.review;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.junit.jupiter.api.Test;

/** Holds diff to the verdicts themselves, over random policies. */
class PolicyDiffTest {
    private static final int SEEDS = Integer.getInteger("diff.seeds", 200);
    private static final List<Instant> TIMES = Stream.of(0, 45, 75, 200, 400)
            .map(days -> RandomPolicy.NOW.plus(Duration.ofDays(days)))
            .toList();
    private static final List<String> COMMANDS = List.of(
            "{find: 'C'}",
            "{find: 'C', filter: {$where: 'true'}}",
            "{find: 'C', min: {n: 1}, hint: 'n_1'}",
            "{count: 'C'}",
            "{explain: {find: 'C'}}",
            "{insert: 'C', documents: [{team: 1, n: 2}]}",
            "{insert: 'C', documents: [{team: 2, ssn: 'x'}]}",
            "{insert: 'C', documents: [{n: 1, team: 2}]}",
            "{update: 'C', updates: [{q: {_id: 1}, u: {$set: {ssn: 1}}}]}",
            "{update: 'C', updates: [{q: {_id: 1}, u: {$set: {team: 2}}}]}",
            "{update: 'C', updates: [{q: {n: 1}, u: {$set: {'pay.net': 1}}}]}",
            "{update: 'C', updates: [{q: {}, u: {$set: {x: 1}}, multi: true}]}",
            "{delete: 'C', deletes: [{q: {}, limit: 0}]}",
            "{delete: 'C', deletes: [{q: {ssn: 1}, limit: 1}]}",
            "{findAndModify: 'C', query: {_id: 1}, remove: true}",
            "{drop: 'C'}",
            "{create: 'C'}",
            "{create: 'C', viewOn: 'staff', pipeline: []}",
            "{collMod: 'C'}",
            "{collStats: 'C'}",
            "{listIndexes: 'C'}",
            "{createIndexes: 'C', indexes: [{key: {ssn: 1}, name: 'i', unique: true}]}",
            "{aggregate: 'C', cursor: {}, pipeline: [{$lookup: {from: 'staff', as: 's', pipeline: []}}]}",
            "{aggregate: 'C', cursor: {}, pipeline: [{$out: 'orders'}]}",
            "{aggregate: 'C', cursor: {}, pipeline: [{$changeStream: {}}]}");
    private static final List<Command> ALL = commands();

    @Test
    void aVerdictThatTurnsToAllowIsAGain() {
        int gains = 0;
        for (int seed = Integer.getInteger("diff.from", 0); seed < SEEDS; seed++) {
            RandomPolicy policy = new RandomPolicy(seed);
            String old = policy.text();
            IntStream.rangeClosed(0, seed % 2).forEach(i -> policy.change());
            gains += check(seed, old, policy.text()) + check(seed, policy.text(), old);
        }
        assertThat(gains).as("the changes that turned a verdict").isGreaterThan(SEEDS / 10);
    }

    @Test
    void twoPoliciesThatMeanTheSameHaveNoDifference() {
        for (int seed = 0; seed < SEEDS; seed++) {
            RandomPolicy policy = new RandomPolicy(seed);
            String other = policy.inOtherWords();
            assertThat(PolicyDiff.between(read(policy.text()), read(other), true, RandomPolicy.NOW))
                    .as("%s%n%s", policy.text(), other)
                    .isEmpty();
        }
    }

    /** Returns for how many users a verdict has turned. */
    private static int check(int seed, String oldText, String newText) {
        Accounts old = read(oldText);
        Accounts next = read(newText);
        List<PolicyDiff.Entry> entries = PolicyDiff.between(old, next, true, RandomPolicy.NOW);
        int turned = 0;
        for (String name : RandomPolicy.USERS) {
            Name user = new Name(name, "admin");
            boolean reported = entries.stream()
                    .filter(entry -> entry.holders().contains(new PolicyDiff.Holder("user", user.toString())))
                    .flatMap(entry -> entry.findings().stream())
                    .anyMatch(finding -> finding.kind() == Finding.Kind.GAINS);
            Set<List<Object>> tried = new HashSet<>();
            Optional<String> witness = TIMES.stream()
                    .map(time -> List.of(caller(old, user, time), caller(next, user, time)))
                    .filter(pair -> tried.add(pair.stream()
                            .<Object>map(each -> List.of(each.isLoggedIn(), each.roles()))
                            .toList()))
                    .flatMap(pair -> witness(pair.get(0), pair.get(1)).stream())
                    .findFirst();
            assertThat(reported || witness.isEmpty())
                    .as("seed %d: %s gains %s%n%s", seed, user, witness, differingParts(oldText, newText))
                    .isTrue();
            turned += witness.isPresent() ? 1 : 0;
        }
        return turned;
    }

    private static String differingParts(String oldText, String newText) {
        List<BsonValue> old = parts(oldText);
        return "was " + oldText + "\nnow has "
                + parts(newText).stream().filter(each -> !old.contains(each)).toList();
    }

    private static List<BsonValue> parts(String policy) {
        return BsonDocument.parse(policy).values().stream()
                .flatMap(list -> list.asArray().stream())
                .toList();
    }

    private static Optional<String> witness(Caller old, Caller next) {
        return ALL.stream()
                .filter(command -> allows(next, command) && !allows(old, command))
                .findFirst()
                .map(command -> command.db() + " " + command.toDocument());
    }

    private static boolean allows(Caller caller, Command command) {
        return Authorizer.decide(command, caller, Policy.NONE.commands(), Facts.Offline.NONE)
                instanceof Decision.Allowed;
    }

    private static Caller caller(Accounts accounts, Name name, Instant time) {
        User user = accounts.user(name);
        return accounts.isLocked(name) || user.expiry().hasEnded(time)
                ? Caller.NOBODY
                : Caller.of(new Identity(user, accounts.roles(), time));
    }

    private static Accounts read(String text) {
        return Accounts.of(PolicyReader.parse(Path.of("policy.json"), text, null), StoredAccounts.EMPTY);
    }

    /** Also on names that only a pattern or a whole database covers. */
    private static List<Command> commands() {
        List<Command> all = new ArrayList<>();
        Stream.of("{listDatabases: 1}", "{currentOp: 1}", "{currentOp: 1, $ownOps: true}")
                .forEach(text -> all.add(Command.of("admin", BsonDocument.parse(text))));
        for (String db : List.of("shop", "shop2", "hr", "shop_x", "ship", "x2")) {
            Stream.of("{listCollections: 1}", "{dropDatabase: 1}", "{dbHash: 1}", "{dbStats: 1}")
                    .forEach(text -> all.add(Command.of(db, BsonDocument.parse(text))));
            for (String name : List.of("orders", "old_orders", "staff", "oak", "new_orders", "x", "system.js")) {
                COMMANDS.forEach(text ->
                        all.add(Command.of(db, BsonDocument.parse(text.replace("'C'", "'" + name + "'")))));
                all.add(Command.of(
                        "admin",
                        BsonDocument.parse("{renameCollection: '%s.%s', to: '%1$s.staff', dropTarget: true}"
                                .formatted(db, name))));
            }
        }
        return all;
    }
}
