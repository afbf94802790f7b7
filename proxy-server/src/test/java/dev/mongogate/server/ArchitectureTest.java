package dev.mongogate.server;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    /** A package may use those before it. */
    private static final List<String> LAYERS = Stream.of(
                    "core.model",
                    "core.bson",
                    "core.auth",
                    "core.roles",
                    "core.command",
                    "core.decision",
                    "core.text",
                    "core.policy",
                    "core.accounts",
                    "core",
                    "server.wire",
                    "server.tls",
                    "server.backend",
                    "server.embedded",
                    "server.audit",
                    "server.analysis",
                    "server.admin",
                    "server.gate",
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
}
