package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SuperuserAdviceTest {
    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', textBlock = """
        the one administrator | 0 | users: [{user: a, db: admin, passwordEnv: A, roles: [root]}]
        a second one          | 2 | users: [{user: a, db: admin, passwordEnv: A, roles: [root]}, {user: b, db: admin, passwordEnv: B, roles: [root]}]
        an application's user | 1 | users: [{user: a, db: shop, passwordEnv: A, roles: [{role: root, db: admin}]}]
        by a lesser role      | 1 | users: [{user: a, db: admin, passwordEnv: A, roles: [restore]}]
        without a login       | 1 | {users: [{user: a, db: admin, roles: [root]}], trust: [{network: 10.0.0.1, user: a, db: admin}]}
        """)
    void everySuperuserIsWarnedOfButTheOneAdministrator(String who, int warnings, String policy) {
        assertThat(PolicyReader.review(Path.of("policy.yaml"), policy, null).warnings())
                .hasSize(warnings)
                .allMatch(warning -> warning.contains("amounts to a superuser"));
    }
}
