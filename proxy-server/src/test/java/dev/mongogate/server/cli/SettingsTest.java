package dev.mongogate.server.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.server.app.Configuration;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SettingsTest {
    @TempDir
    Path folder;

    @Test
    void aFlagBeatsAVariableWhichBeatsTheFile() throws IOException {
        Path file = Files.writeString(
                folder.resolve("s.yaml"), "mode: observe\naudit: off\naudit-keep: 3\npolicy: p.yaml\nmembers: [a, b]");
        Settings settings = new Settings(
                Map.of(Setting.AUDIT_KEEP, "5"),
                Map.of("MONGOGATE_AUDIT_KEEP", "4", "MONGOGATE_AUDIT", "denied"),
                file);
        assertThat(Stream.of(Setting.AUDIT_KEEP, Setting.AUDIT, Setting.MODE, Setting.ACCOUNTS, Setting.MEMBERS)
                        .map(settings::text))
                .containsExactly("5", "denied", "observe", "local", "a,b");
        assertThat(settings.path(Setting.POLICY)).isEqualTo(folder.resolve("p.yaml"));
    }

    @Test
    void aFileOrTheBackendMayBeOneOfSystemdsCredentials() throws IOException {
        Files.writeString(folder.resolve("uri"), "mongodb://gate:pw@db\n");
        Map<Setting, String> flags = Map.of(
                Setting.BACKEND, "$CREDENTIALS_DIRECTORY/uri", Setting.POLICY, "${CREDENTIALS_DIRECTORY}/p.yaml");
        Configuration read =
                ConfigurationReader.read(new Settings(flags, Map.of("CREDENTIALS_DIRECTORY", folder.toString()), null));
        assertThat(read.live().backend().text()).isEqualTo("mongodb://gate:pw@db");
        assertThat(read.policy()).isEqualTo(folder.resolve("p.yaml"));
        assertThatThrownBy(() -> ConfigurationReader.read(new Settings(flags, Map.of(), null)))
                .hasMessageContaining("CREDENTIALS_DIRECTORY is not set");
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', textBlock = """
            audit-keep-for: 400d                    | files=null, age=PT9600H, compresses=false
            {audit-keep-for: 2w, audit-keep: 10}    | files=10, age=PT336H
            audit-compress: true                    | files=10, age=null, compresses=true
            audit-keep-for: 400                     | "400" is not a period such as 400d
            audit-keep-for: 0d                      | is not a period
            audit-compress: gzip                    | unknown value "gzip"
            {audit-compress: on, audit-log: "-"}    | standard output has no files
            {audit-sync: on, audit: denied}         | it needs --audit all
            {audit-sync: on, audit-failure: continue} | --audit-failure refuse
            """)
    void theLogsSettingsAreReadTogether(String text, String expected) throws IOException {
        Path file = Files.writeString(folder.resolve("s.yaml"), text);
        String outcome;
        try {
            outcome = ConfigurationReader.read(new Settings(Map.of(Setting.BACKEND, "embedded"), Map.of(), file))
                    .audit()
                    .retention()
                    .toString();
        } catch (UsageException e) {
            outcome = e.getMessage();
        }
        assertThat(outcome).contains(expected);
    }

    @Test
    void aMistakeNamesWhereItWasMade() throws IOException {
        Path file = Files.writeString(folder.resolve("s.yaml"), "backend: embedded\naudit-keep: many");
        assertThatThrownBy(() -> ConfigurationReader.read(new Settings(Map.of(), Map.of(), file)))
                .hasMessageContaining("s.yaml:2: audit-keep: \"many\" is not");
        Files.writeString(file, "stateDir: x");
        assertThatThrownBy(() -> new Settings(Map.of(), Map.of(), file))
                .hasMessageContaining("s.yaml:1: unknown setting \"stateDir\"; did you mean \"state-dir\"?");
    }

    @Test
    void aQueryMayBeQuotedOrNotButIsNeverMisread() throws IOException {
        Path file = folder.resolve("s.yaml");
        for (String query : List.of("'{\"param.ns\": \"a.b\", result: 0}'", "{param.ns: a.b, result: 0}")) {
            assertThat(new Settings(Map.of(), Map.of(), Files.writeString(file, "audit-filter: " + query))
                            .document(Setting.AUDIT_FILTER))
                    .isEqualTo(BsonDocument.parse("{'param.ns': 'a.b', result: 0}"));
        }
        Files.writeString(file, "audit-filter: {param.ns: /^a/}");
        assertThatThrownBy(() -> new Settings(Map.of(), Map.of(), file))
                .hasMessageContaining("s.yaml:1: YAML has no /regular");
    }

    @Test
    void theDocsListExactlyTheTable() throws IOException {
        List<String> rows = Arrays.stream(Setting.values())
                .map(each -> "| `%s %s` | %s | %s |"
                        .formatted(
                                each.flag(),
                                each.label().replace("|", "\\|"),
                                each.fallback().isEmpty() ? "" : "`" + each.fallback() + "`",
                                each.description()))
                .toList();
        assertThat(Files.readAllLines(Path.of("../docs/settings.md")).stream()
                        .filter(line -> line.startsWith("| `--"))
                        .collect(Collectors.joining("\n")))
                .isEqualTo(String.join("\n", rows));
    }

    @Test
    void theSampleFileIsValidAndShowsEverySetting() throws IOException {
        Path sample = Path.of("../config/mongogate.yaml");
        assertThat(ConfigurationReader.read(new Settings(Map.of(), Map.of(), sample))
                        .policy())
                .exists();
        assertThat(Pattern.compile("(?m)^#? ?([a-z-]+):")
                        .matcher(Files.readString(sample))
                        .results()
                        .map(key -> key.group(1)))
                .containsExactlyInAnyOrderElementsOf(
                        Arrays.stream(Setting.values()).map(Setting::key).toList());
    }
}
