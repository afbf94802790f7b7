package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** SECURITY.md names a test for each promise. It reads their sources, since other modules' tests are not on the class path. */
class SecurityPageTest {
    private static final Pattern CITATION = Pattern.compile("`([A-Z]\\w*(?:Test|IT))(?:#(\\w+))?`");
    private static final List<String> MODULES = List.of("proxy-core", "proxy-server", "integration-tests");

    private final String page = Page.read("SECURITY.md").text();

    @Test
    void everyCitedTestExists() throws IOException {
        List<Path> sources = testSources();
        List<MatchResult> citations = CITATION.matcher(page).results().toList();

        assertThat(citations).isNotEmpty();
        for (MatchResult citation : citations) {
            List<Path> named = sources.stream()
                    .filter(file -> file.endsWith(citation.group(1) + ".java"))
                    .toList();
            assertThat(named).as("the class of %s", citation.group()).hasSize(1);
            String method = citation.group(2) == null ? "\\w+" : citation.group(2);
            Pattern test = Pattern.compile("(?s)@(Parameterized)?Test\\b((?! void ).)*+ void " + method + "\\(");
            assertThat(test.matcher(Files.readString(named.get(0))).find())
                    .as("%s is a test", citation.group())
                    .isTrue();
        }
    }

    @Test
    void everyPromiseCitesATest() {
        List<String> promises = Stream.of(page.split("\n\n"))
                .filter(table -> table.lines().findFirst().orElse("").endsWith("| Test |"))
                .flatMap(table -> table.lines().skip(2))
                .toList();

        assertThat(promises)
                .isNotEmpty()
                .allSatisfy(row -> assertThat(row).containsPattern(CITATION.pattern() + " \\|$"));
    }

    private static List<Path> testSources() throws IOException {
        List<Path> sources = new ArrayList<>();
        for (String module : MODULES) {
            try (Stream<Path> files = Files.walk(Page.ROOT.resolve(module + "/src/test/java"))) {
                files.forEach(sources::add);
            }
        }
        return sources;
    }
}
