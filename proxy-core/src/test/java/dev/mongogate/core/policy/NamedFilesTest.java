package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The files that a policy names. */
class NamedFilesTest {
    private static final String POLICY = """
            users: [{user: ann, db: shop, passwordFile: '%1$s/ann'}]
            identity:
              ldap: {servers: dc1, queryUser: gate, queryPasswordFile: '%1$s/query', caFile: '%1$s/ca'}
            """;

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"$CREDENTIALS_DIRECTORY", "${CREDENTIALS_DIRECTORY}"})
    void eachMayBeACredentialOfSystemd(String variable) throws IOException {
        Path credentials = secrets("run");
        Policy policy = read(variable, Map.of("CREDENTIALS_DIRECTORY", credentials.toString()));
        assertThat(policy.identity().ldap().queryAccount())
                .isEqualTo(new LdapDirectory.QueryAccount("gate", "BEGIN CERTIFICATE run"));
    }

    @Test
    void withoutSystemdTheErrorNamesTheVariable() {
        assertThatThrownBy(() -> read("$CREDENTIALS_DIRECTORY", Map.of()))
                .isInstanceOf(InputException.class)
                .hasMessageContaining("policy.yaml:1", "the environment variable CREDENTIALS_DIRECTORY is not set");
        assertThat(read("$CREDENTIALS_DIRECTORY", null).users()).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"$CREDENTIALS_DIRECTORY", "$CREDENTIALS_DIRECTORY2", "$HOME"})
    void aFolderOfSuchANameIsTakenAsItIs(String name) throws IOException {
        secrets(name);
        Policy policy =
                read(name, Map.of("CREDENTIALS_DIRECTORY", secrets("run").toString(), "HOME", "/nowhere"));
        assertThat(policy.identity().ldap().queryAccount().password()).endsWith(name);
    }

    private Path secrets(String name) throws IOException {
        Path secrets = Files.createDirectory(folder.resolve(name));
        for (String file : List.of("ann", "query", "ca")) {
            Files.writeString(secrets.resolve(file), "BEGIN CERTIFICATE " + name);
        }
        return secrets;
    }

    private Policy read(String secrets, Map<String, String> environment) {
        return PolicyReader.parse(folder.resolve("policy.yaml"), POLICY.formatted(secrets), environment);
    }
}
