package dev.mongogate.server.judge;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.route.Members;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class JudgeTest {
    private static final String GUARDED =
            "{_id: 'shop.v', viewOn: 'a', pipeline: [{$match: {$expr: '$$USER_ROLES'}}]}, {_id: 'shop.w', viewOn: 'a', pipeline: [{$unionWith: 'v'}]}";

    private final RecentViews views = new RecentViews();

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
                null, null, null, views, null, null, new BackendFacts.Options(false, () -> false, true));
        return new Judge(() -> CommandTable.BUILT_IN, facts, () -> dryRun)
                .judge(
                        Fakes.request(db, command).command(),
                        () -> Fakes.caller(user),
                        Fakes.V8,
                        members,
                        new Fakes.Work());
    }
}
