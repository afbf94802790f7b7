package dev.mongogate.server.judge;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.Workers;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class JudgeTest {
    private static final String GUARDED =
            "{_id: 'shop.v', viewOn: 'a', pipeline: [{$match: {$expr: '$$USER_ROLES'}}]}, {_id: 'shop.w', viewOn: 'a', pipeline: [{$unionWith: 'v'}]}";

    private final RecentViews views = new RecentViews(System::nanoTime);
    private final List<Runnable> leftToWorkers = new ArrayList<>();
    private Deployment deployment = Fakes.V8;

    @Test
    void viewsAreAskedForWhenANameIsNewOrOneMayHaveChanged() {
        Fakes.Script members = new Fakes.Script(Fakes.batch(""), Fakes.batch(GUARDED), "{ok: 0, code: 91}");
        assertThat(judge("ann", "{find: 'a'}", false, members).join().verdict())
                .isEqualTo(CommandRecord.Verdict.ALLOWED);
        assertThat(judge("ann", "{count: 'w'}", false, members)
                        .join()
                        .decision()
                        .toString())
                .contains("tests $$USER_ROLES");
        assertThat(judge("bob", "{count: 'other'}", false, members).join().verdict())
                .isEqualTo(CommandRecord.Verdict.DENIED);
        assertThat(members.asked).hasSize(2);
        views.noteChange();
        assertThat(Fakes.code(judge("ann", "{find: 'a'}", false, members)))
                .as("the backend's own error")
                .isEqualTo(91);
    }

    @ParameterizedTest(name = "{0} with {1} bytes")
    @CsvSource({"delete, 10, 0", "delete, 70000, 1", "insert, 70000, 0"})
    void aLargeCommandIsJudgedOffTheLoopUnlessItsSizeCostsNothing(String name, int bytes, int tasks) {
        CompletableFuture<Judge.Judgement> judged = judge(
                "ann", "{" + name + ": 'a', deletes: [], pad: '" + "x".repeat(bytes) + "'}", false, new Fakes.Script());

        assertThat(leftToWorkers).hasSize(tasks);
        assertThat(judged.isDone()).isEqualTo(tasks == 0);
        leftToWorkers.forEach(Runnable::run);
        assertThat(judged.join().verdict()).isEqualTo(CommandRecord.Verdict.ALLOWED);
    }

    @Test
    void aReadNamesWhatItsViewsDrawOnAndGoesOnIfTheBackendWillNotSay() {
        Fakes.Script members = new Fakes.Script(
                Fakes.batch(
                        "{_id: 'shop.v', viewOn: 'a', pipeline: []}, {_id: 'shop.w', viewOn: 'v', pipeline: [{$unionWith: 'b'}]}"),
                "{ok: 0, code: 13}");
        deployment = Deployment.of(Release.V4_4);

        assertThat(judge("ann", "{aggregate: 'c', pipeline: [{$unionWith: 'w'}], cursor: {}}", false, members)
                        .join()
                        .views())
                .isEqualTo(Map.of(Resource.of("shop", "w"), Set.of("v", "a", "b")));
        views.noteChange();
        assertThat(judge("ann", "{find: 'v'}", false, members).join().views())
                .as("by what was last known")
                .isEqualTo(Map.of(Resource.of("shop", "v"), Set.of("a")));
        assertThat(members.asked).hasSize(2);
    }

    @Test
    void anEncryptedCollectionIsLookedUpBeforeARename() {
        Fakes.Script members =
                new Fakes.Script(Fakes.batch("{options: {}}"), Fakes.batch("{options: {encryptedFields: {}}}"));
        Decision decision = judge("ann", "admin", "{renameCollection: 'shop.a', to: 'shop.b'}", false, members)
                .join()
                .decision();
        assertThat(((Decision.Refused) decision).error().code()).isEqualTo(ErrorCode.ILLEGAL_OPERATION);
    }

    @ParameterizedTest(name = "{1}: {2}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            shop  | {drop: 'a'}              | WOULD_BE_DENIED
            shop  | {dropUser: 'ann'}        | DENIED
            admin | {insert: 'system.users'} | DENIED
            """)
    void aDryRunLetsThroughAllButChangesOfAccounts(String db, String command, CommandRecord.Verdict verdict) {
        assertThat(judge("bob", db, command, true, new Fakes.Script()).join().verdict())
                .isEqualTo(verdict);
    }

    private CompletableFuture<Judge.Judgement> judge(String user, String command, boolean dryRun, Members members) {
        return judge(user, "shop", command, dryRun, members);
    }

    private CompletableFuture<Judge.Judgement> judge(
            String user, String db, String command, boolean dryRun, Members members) {
        BackendFacts facts = new BackendFacts(
                null,
                null,
                null,
                views,
                null,
                null,
                new TransactionContexts(),
                new BackendFacts.Options(false, () -> false, true, true, () -> null));
        return new Judge(
                        () -> CommandTable.BUILT_IN,
                        facts,
                        () -> dryRun ? Enforcement.OFF : Enforcement.ON,
                        null,
                        new Workers(leftToWorkers::add, new MemoryBudget(1 << 20)))
                .judge(
                        Fakes.request(db, command).command(),
                        () -> Fakes.caller(user),
                        deployment,
                        members,
                        new Fakes.Work());
    }
}
