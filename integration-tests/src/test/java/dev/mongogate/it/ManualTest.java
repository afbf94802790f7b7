package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Holds the manual to its tests, with no server. The task pages are those in the README's table of tasks. */
class ManualTest {
    private static final Pattern LINK = Pattern.compile("]\\((?!https?:)([^)#]*)(?:#([^)]+))?\\)");

    /** Its commands install a release, so scripts/check-release runs them. */
    private static final String INSTALL = "docs/install.md";

    /** A test cannot run the build that it is part of. Each of these is given with the line of .ci/run that runs it. */
    private static final Map<String, String> RUN_BY_CI =
            Map.of("./mongogate demo", "\n./mongogate demo --exit", "mvn verify", "\nmvn -B -ntp verify");

    static Stream<String> readmeAndTaskPages() {
        String readme = Page.read("README.md").text();
        String table = readme.substring(readme.indexOf("### Tasks"), readme.indexOf("### Reference"));
        return Stream.concat(
                        Stream.of("README.md"), LINK.matcher(table).results().map(link -> link.group(1)))
                .filter(path -> !path.equals(INSTALL));
    }

    @ParameterizedTest
    @MethodSource("readmeAndTaskPages")
    void aTestRunsEveryCommandOf(String path) throws Exception {
        List<Runs> claims =
                claims().stream().filter(claim -> claim.value().equals(path)).toList();
        String ci = Files.readString(Page.ROOT.resolve(".ci/run"));

        List<String> unclaimed = Page.read(path).sectionsWithCommands().stream()
                .filter(section -> claims.stream()
                        .allMatch(claim -> List.of(claim.except()).contains(section.heading())))
                .flatMap(section -> section.commands().stream())
                .flatMap(String::lines)
                .map(line -> line.replaceFirst(" +#.*", ""))
                .filter(command -> !(RUN_BY_CI.containsKey(command) && ci.contains(RUN_BY_CI.get(command))))
                .toList();

        assertThat(unclaimed)
                .as("commands of %s that no test with @Runs claims", path)
                .isEmpty();
    }

    @ParameterizedTest
    @MethodSource("readmeAndTaskPages")
    void noCommandHidesInAnotherKindOfBlockOf(String path) {
        assertThat(Page.read(path).sections().stream().flatMap(section -> section.blocks().stream()))
                .as("only sh blocks are run")
                .isNotEmpty()
                .allMatch(block -> List.of("sh", "text", "yaml", "json", "js").contains(block.language()));
    }

    @Test
    void everyLinkLeadsToAFileAndAHeading() throws IOException {
        List<Path> pages = new ArrayList<>(List.of(Path.of("README.md"), Path.of("SECURITY.md")));
        try (Stream<Path> files = Files.list(Page.ROOT.resolve("docs"))) {
            files.filter(file -> file.toString().endsWith(".md"))
                    .forEach(file -> pages.add(Page.ROOT.relativize(file)));
        }
        List<String> broken = new ArrayList<>();
        for (Path page : pages) {
            for (MatchResult link :
                    LINK.matcher(Page.read(page.toString()).text()).results().toList()) {
                Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
                if (!Files.exists(Page.ROOT.resolve(target))
                        || (link.group(2) != null && !anchors(target).contains(link.group(2)))) {
                    broken.add(page + ": " + link.group());
                }
            }
        }
        assertThat(broken).isEmpty();
    }

    private static List<String> anchors(Path page) {
        return Page.read(page.toString()).sections().stream()
                .map(section -> section.heading()
                        .toLowerCase(Locale.ROOT)
                        .replaceAll("[^\\w -]", "")
                        .replace(' ', '-'))
                .toList();
    }

    private static List<Runs> claims() throws IOException, ClassNotFoundException {
        List<Runs> claims = new ArrayList<>();
        try (Stream<Path> sources = Files.list(Path.of("src/test/java/dev/mongogate/it"))) {
            for (Path source :
                    sources.filter(file -> file.toString().endsWith("IT.java")).toList()) {
                String name =
                        "dev.mongogate.it." + source.getFileName().toString().replace(".java", "");
                for (Method method : Class.forName(name, false, ManualTest.class.getClassLoader())
                        .getDeclaredMethods()) {
                    claims.addAll(List.of(method.getAnnotationsByType(Runs.class)));
                }
            }
        }
        return claims;
    }
}
