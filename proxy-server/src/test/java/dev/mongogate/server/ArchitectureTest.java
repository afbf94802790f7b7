package dev.mongogate.server;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.library.dependencies.SliceAssignment;
import com.tngtech.archunit.library.dependencies.SliceIdentifier;
import com.tngtech.archunit.library.dependencies.SlicesRuleDefinition;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.text.TextFile;
import io.netty.channel.Channel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ArchitectureTest {
    /** A package may use those before it. */
    private static final List<String> LAYERS = Stream.of(
                    "core.model",
                    "core.bson",
                    "core.auth",
                    "core.identity",
                    "core.rows",
                    "core.roles",
                    "core.command",
                    "core.query",
                    "core.restrict",
                    "core.decision",
                    "core.text",
                    "core.policy",
                    "core.accounts",
                    "core",
                    "server.loop",
                    "server.wire",
                    "server.tls",
                    "server.transport",
                    "server.backend",
                    "server.handover",
                    "server.logfile",
                    "server.audit",
                    "server.history",
                    "server.analysis",
                    "server.review",
                    "server.admin",
                    "server.embedded",
                    "server.accounts",
                    "server.listen",
                    "server.limits",
                    "server.signon",
                    "server.login",
                    "server.route",
                    "server.pool",
                    "server.cursors",
                    "server.clients",
                    "server.rewrite",
                    "server.judge",
                    "server.answer",
                    "server.relay",
                    "server.gate",
                    "server.app",
                    "server.cli")
            .map(name -> "dev.mongogate." + name)
            .toList();

    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.mongogate");

    @Test
    void dependenciesPointOneWay() {
        assertThat(CLASSES.stream().map(each -> each.getPackageName()).distinct())
                .containsExactlyInAnyOrderElementsOf(LAYERS);
        for (int i = 0; i < LAYERS.size() - 1; i++) {
            noClasses()
                    .that()
                    .resideInAPackage(LAYERS.get(i))
                    .should()
                    .dependOnClassesThat()
                    .resideInAnyPackage(LAYERS.subList(i + 1, LAYERS.size()).toArray(String[]::new))
                    .check(CLASSES);
        }
    }

    @Test
    void noPackagesAndNoClassesOfTheGateFormACycle() {
        SlicesRuleDefinition.slices()
                .matching("dev.mongogate.(**)")
                .should()
                .beFreeOfCycles()
                .check(CLASSES);
        SlicesRuleDefinition.slices()
                .assignedFrom(new SliceAssignment() {
                    @Override
                    public SliceIdentifier getIdentifierOf(JavaClass type) {
                        return type.getPackageName().endsWith(".gate")
                                ? SliceIdentifier.of(type.getName().replaceFirst("\\$.*", ""))
                                : SliceIdentifier.ignore();
                    }

                    @Override
                    public String getDescription() {
                        return "the classes of gate";
                    }
                })
                .should()
                .beFreeOfCycles()
                .check(CLASSES);
    }

    @Test
    void theStagesThatDecideAndAnswerKnowNoChannel() {
        noClasses()
                .that()
                .resideInAnyPackage("..login", "..cursors", "..rewrite", "..judge", "..answer")
                .should()
                .dependOnClassesThat()
                .areAssignableTo(Channel.class)
                .check(CLASSES);
    }

    /** The embedded database is a server of its own, and the demo a client. */
    @Test
    void nothingOutsideTheTableComparesACommandsName() throws IOException {
        String names = CommandTable.BUILT_IN.specs().stream()
                .flatMap(row -> row.names().stream())
                .map(Pattern::quote)
                .collect(Collectors.joining("|"));
        Pattern comparison = Pattern.compile(
                "(case (\"[^\"]*\",\\s*)*|\\.(equals|equalsIgnoreCase|is|containsKey)\\(\\s*)\"(" + names + ")\"");
        for (String module : List.of("../proxy-core", ".")) {
            try (Stream<Path> files = Files.walk(Path.of(module, "src/main/java"))) {
                assertThat(files.filter(Files::isRegularFile)
                                .filter(file -> !file.getParent().endsWith("command")
                                        && !file.getParent().endsWith("embedded"))
                                .flatMap(file -> comparison
                                        .matcher(TextFile.read(file))
                                        .results()
                                        .map(found -> file + ": " + found.group())))
                        .isEmpty();
            }
        }
    }

    @Test
    void theCoreHasNoSockets() {
        noClasses()
                .that()
                .resideInAPackage("dev.mongogate.core..")
                .should()
                .dependOnClassesThat()
                .haveNameMatching("io\\.netty\\..*|com\\.mongodb\\..*|java\\..*Socket.*")
                .check(CLASSES);
    }

    @Test
    void theLookAlikeStaysInItsOwnPackage() {
        noClasses()
                .that()
                .resideOutsideOfPackage("..embedded")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("de.bwaldvogel..")
                .check(CLASSES);
    }

    @Test
    void onlyOneClassKnowsWhatMakesACommandPartOfATransaction() throws IOException {
        assertThat(sourcesWith("\"(txnNumber|autocommit|startTransaction)\""))
                .containsExactly("TransactionFields.java");
    }

    @Test
    void onlyTheVerdictAsksWhetherTheGateObserves() throws IOException {
        assertThat(sourcesWith("Enforcement\\.(ON|OFF)"))
                .isSubsetOf("Judge.java", "BackendFacts.java", "Server.java", "AccessPolicy.java", "CanICommand.java");
    }

    @ParameterizedTest(name = "{0} knows nothing of {1}")
    @CsvSource({
        "route, io.netty.channel..",
        "route, ..transport",
        "pool, ..core.command",
        "pool, ..core.decision",
        "relay, ..core.roles",
        "relay, ..core.decision",
        "transport, ..core.roles"
    })
    void eachPartOfTheConnectionLayerKeepsToItsJob(String part, String unknown) {
        noClasses()
                .that()
                .resideInAPackage("dev.mongogate.server." + part)
                .should()
                .dependOnClassesThat()
                .resideInAPackage(unknown)
                .check(CLASSES);
    }

    private static List<String> sourcesWith(String regex) throws IOException {
        try (Stream<Path> core = Files.walk(Path.of("../proxy-core/src/main/java"));
                Stream<Path> server = Files.walk(Path.of("src/main/java"))) {
            return Stream.concat(core, server)
                    .filter(file -> Files.isRegularFile(file)
                            && Pattern.compile(regex)
                                    .matcher(TextFile.read(file))
                                    .find())
                    .map(file -> file.getFileName().toString())
                    .toList();
        }
    }
}
