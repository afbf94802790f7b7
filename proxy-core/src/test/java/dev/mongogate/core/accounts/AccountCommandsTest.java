package dev.mongogate.core.accounts;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.mongogate.core.Fixtures;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Caller;
import java.io.IOException;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AccountCommandsTest implements AccountCommands.Environment {
    private Accounts accounts = Accounts.of(Fixtures.policy("""
                    roles: [{role: fixed, db: shop}]
                    users: [{user: pinned, db: shop, password: pw}, {user: split, db: shop, credentials: store, roles: [fixed]}]
                    """), StoredAccounts.EMPTY);
    private Caller caller = Fixtures.withRole("root@admin");
    private List<BsonDocument> dump = List.of();

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{createUser: 'pinned', pwd: 'x', roles: []}",
                "{updateUser: 'pinned', pwd: 'x'}",
                "{dropUser: 'pinned'}",
                "{grantRolesToUser: 'split', roles: ['read']}",
                "{dropAllUsersFromDatabase: 1}",
                "{createRole: 'fixed', roles: [], privileges: []}",
                "{updateRole: 'fixed', roles: []}",
                "{dropRole: 'fixed'}",
                "{dropAllRolesFromDatabase: 1}",
                "{grantRolesToRole: 'fixed', roles: ['read']}"
            })
    void changingThePolicysAccountsNamesTheFile(String command) {
        assertThatThrownBy(() -> run(command))
                .isInstanceOf(CommandError.class)
                .hasMessageContaining("policy file policy.yaml");
    }

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        {createUser: 'a', pwd: 'x', roles: ['none']}                           | 31
        {createUser: 'a', roles: []}                                           | 2
        {createUser: 'a', pwd: 'x', roles: [], colour: 1}                      | 2
        {updateUser: 'none', pwd: 'x'}                                         | 11
        {createRole: 'base', roles: [], privileges: []}                        | 51002
        {createRole: 'r', roles: [{role: 'read', db: 'hr'}], privileges: []}   | 49
        {grantRolesToRole: 'base', roles: ['top']}                             | 49
        {dropRole: 'read'}                                                     | 49
        {usersInfo: 1, showPrivileges: true}                                   | 20
        """)
    void failsWithMongodsCode(String command, int code) throws IOException {
        run("{createRole: 'base', roles: [], privileges: []}");
        run("{createRole: 'top', roles: ['base'], privileges: []}");
        assertThat(catchThrowableOfType(CommandError.class, () -> run(command))
                        .code()
                        .number())
                .isEqualTo(code);
    }

    @Test
    void createUserGivesAPolicysUserItsStoredPasswordAndNoRoles() throws IOException {
        assertThatThrownBy(() -> run("{updateUser: 'split', pwd: 'x'}")).hasMessageContaining("createUser gives it");
        run("{createUser: 'split', pwd: 'x', roles: ['dbOwner']}");
        User split = accounts.user(Fixtures.name("split@shop"));
        assertThat(split.credentials().mechanisms()).isNotEmpty();
        assertThat(split.roles()).containsExactly(Fixtures.name("fixed@shop"));
        assertThatThrownBy(() -> run("{createUser: 'split', pwd: 'y', roles: []}"))
                .hasMessageEndingWith("already exists");
    }

    @ParameterizedTest(name = "with {0} on {1}: {2}")
    @CsvSource(textBlock = """
        CREATE_USER,     shop, false
        GRANT_ROLE,      hr,   false
        GRANT_ROLE,      shop, true
        CHANGE_PASSWORD, shop, true
        """)
    void onlyWhoCouldHandOutThePolicysRolesChoosesThatPassword(Action action, String db, boolean allowed) {
        caller = Fixtures.holding(List.of(new Privilege(Resource.database(db), ActionSet.of(action))));
        CommandError refusal =
                catchThrowableOfType(CommandError.class, () -> run("{createUser: 'split', pwd: 'x', roles: []}"));
        assertThat(refusal == null ? 0 : refusal.code().number()).isEqualTo(allowed ? 0 : 13);
    }

    @Test
    void droppingARoleTakesItFromItsHolders() throws IOException {
        run("{createRole: 'base', roles: [], privileges: []}");
        run("{createRole: 'top', roles: ['base', 'fixed'], privileges: []}");
        run("{createUser: 'ann', pwd: 'x', roles: ['base', 'top']}");
        run("{dropRole: 'base'}");
        assertThat(accounts.identity(Fixtures.name("ann@shop")).rights().roles())
                .extracting(Name::name)
                .containsExactly("top", "fixed");
    }

    @Test
    void aUserCreatedAgainIsAnotherUser() throws IOException {
        run("{createUser: 'ann', pwd: 'x', roles: []}");
        UUID first = accounts.user(Fixtures.name("ann@shop")).id();
        run("{updateUser: 'ann', pwd: 'y'}");
        assertThat(accounts.user(Fixtures.name("ann@shop")).id()).isEqualTo(first);
        run("{dropUser: 'ann'}");
        run("{createUser: 'ann', pwd: 'x', roles: []}");
        assertThat(accounts.user(Fixtures.name("ann@shop")).id()).isNotEqualTo(first);
    }

    @Test
    void restoreKeepsExistingUsersUnlessAskedToDrop() throws IOException {
        run("{createUser: 'ann', pwd: 'x', roles: []}");
        run("{createUser: 'extra', pwd: 'x', roles: []}");
        dump = Stream.of("ann", "split")
                .map(name -> BsonDocument.parse("{user: '" + name + "', db: 'shop', credentials: {}, roles: ['read']}"))
                .toList();
        String merge = "{_mergeAuthzCollections: 1, db: 'shop', tempUsersCollection: 'admin.tempusers', drop: %s}";
        run(merge.formatted(false));
        assertThat(accounts.user(Fixtures.name("ann@shop")).roles()).isEmpty();
        run(merge.formatted(true));
        assertThat(accounts.user(Fixtures.name("ann@shop")).roles()).containsExactly(Fixtures.name("read@shop"));
        assertThat(accounts.user(Fixtures.name("extra@shop"))).isNull();
        assertThat(accounts.user(Fixtures.name("split@shop")).roles()).containsExactly(Fixtures.name("fixed@shop"));
    }

    @Test
    void theLocalhostExceptionIsOpenOnlyUntilTheFirstAccount() throws IOException {
        assertThat(accounts.awaitsFirstUser()).isFalse();
        accounts = Accounts.of(Policy.NONE, StoredAccounts.UNKNOWN);
        assertThat(accounts.awaitsFirstUser()).isFalse();
        accounts = accounts.with(Policy.NONE, StoredAccounts.EMPTY);
        assertThat(accounts.awaitsFirstUser()).isTrue();
        run("{createUser: 'ann', pwd: 'x', roles: []}");
        run("{dropUser: 'ann'}");
        assertThat(accounts.awaitsFirstUser()).isFalse();
    }

    @Override
    public List<BsonDocument> readAll(Resource collection) {
        return dump;
    }

    private void run(String command) throws IOException {
        Change change = AccountCommands.run(
                        new AccountRequest(Command.of("shop", BsonDocument.parse(command)), Deployment.UNKNOWN),
                        caller,
                        accounts,
                        this)
                .change();
        accounts = accounts.with(accounts.policy(), accounts.stored().with(change));
    }
}
