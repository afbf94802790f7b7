package dev.mongogate.core;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Effect;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.BuiltinRoles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Holds the reference pages to the tables. {@code -Dwrite.docs} writes them anew. */
class ReferencePagesTest {
    private static final String GENERATED =
            "This page is generated from the tables: `mvn test -pl proxy-core -Dwrite.docs`.\n";

    @Test
    void theCommandsPageIsCurrent() throws IOException {
        StringBuilder page = new StringBuilder("# Commands and what they need\n\n" + GENERATED + """

                Every clause of a row must be met. A command needs a login unless its row says "no login". "On `admin`" marks
                those that run on no other database. A command without a row, or a stage that is not listed, needs `anyAction`
                on `anyResource`; a [policy](policy.md#declaring-a-command) can declare a command.
                [Some arguments](differences.md#arguments-that-need-a-privilege) add a need to any command.

                "From 6.0" marks what depends on [the backend's version](versions.md). With no backend and no
                `--server-version`, those clauses do not apply.

                The last column says what the gate does with an allowed command besides forwarding it to the primary. "Queries"
                marks those whose [`$where` and `$$USER_ROLES`](differences.md#javascript) are replaced. "The local store" applies
                to [its collections](accounts.md#the-account-collections) alone. Every session id gets its user's name.
                Only those marked "takes rows" run under a grant with [`rows` or `hide`](extended-roles.md#rows-and-hide).
                "Reads" and "removes" mark those that a [`deny`](extended-roles.md#deny) of `find` or `remove` refuses by their effect.

                | Command | Needs | Answered, rewritten, routed |
                |---|---|---|
                """);
        List<CommandSpec> rows = new ArrayList<>(CommandTable.BUILT_IN.specs());
        rows.sort(Comparator.comparing((CommandSpec spec) -> spec.name().startsWith("_"))
                .thenComparing(CommandSpec::name, String.CASE_INSENSITIVE_ORDER));
        for (CommandSpec spec : rows) {
            String needs = spec.descriptions().isEmpty()
                    ? (spec.needsLogin(Deployment.UNKNOWN) ? "a login" : "no login")
                    : String.join("; ", spec.descriptions());
            page.append("| ")
                    .append(code(spec.names()))
                    .append(spec.isAdminOnly(Deployment.UNKNOWN) ? " (on `admin`)" : "")
                    .append(" | ")
                    .append(needs)
                    .append(" | ")
                    .append(Stream.of(
                                    spec.answer().description(),
                                    spec.rewrite().description(),
                                    spec.hasQueries() ? "queries" : "",
                                    spec.routing().description(),
                                    spec.onStore().description(),
                                    spec.onRows().description(),
                                    spec.effects() == null
                                            ? ""
                                            : spec.effects().stream()
                                                    .map(Effect::toString)
                                                    .collect(Collectors.joining(", ")))
                            .filter(text -> !text.isEmpty())
                            .collect(Collectors.joining("; ")))
                    .append(" |\n");
        }
        page.append("""

                ## Pipeline stages

                A pipeline needs `find` on its source unless its first stage makes its own input. The rule applies again inside
                `$lookup` and `$unionWith`. With `bypassDocumentValidation`, each written collection needs that action too.

                | Stage | Needs |
                |---|---|
                """);
        CommandTable.stageDescriptions()
                .forEach((stage, needs) -> page.append("| `" + stage + "` | " + needs + " |\n"));
        check("commands.md", page.toString());
    }

    @Test
    void theRolesPageIsCurrent() throws IOException {
        StringBuilder page = new StringBuilder("# Built-in roles\n\n" + GENERATED + """

                The gate [reads the built-in roles from its backend](versions.md). This table serves when there is none: each
                role is what MongoDB 4.4 grants, plus the actions and collections that only older or later versions know.
                `DB` is the role's own database. `x.*` is a database with its normal collections, `*.*` is every database but
                `local` and `config`, and `buckets(*)` is the storage of time series.
                """);
        for (Name name : BuiltinRoles.BUNDLED.in("admin")) {
            boolean everywhere = BuiltinRoles.BUNDLED.exists(new Name(name.name(), "DB"));
            page.append("\n## ")
                    .append(name.name().replace("_", "\\_"))
                    .append(everywhere ? "" : " (admin only)")
                    .append("\n\n| Resource | Actions |\n|---|---|\n");
            Map<ActionSet, List<Resource>> byActions = new LinkedHashMap<>();
            for (Privilege privilege : BuiltinRoles.BUNDLED
                    .find(everywhere ? new Name(name.name(), "DB") : name)
                    .privileges()) {
                byActions
                        .computeIfAbsent(privilege.actions(), actions -> new ArrayList<>())
                        .add(privilege.resource());
            }
            byActions.forEach((actions, resources) -> page.append("| " + code(resources) + " | " + actions + " |\n"));
        }
        check("roles.md", page + "\n## All actions\n\n" + code(List.of(Action.values())) + "\n");
    }

    private static String code(List<?> words) {
        return words.stream().map(word -> "`" + word + "`").collect(Collectors.joining(", "));
    }

    private static void check(String name, String expected) throws IOException {
        Path page = Path.of("../docs", name);
        if (System.getProperty("write.docs") != null) {
            Files.writeString(page, expected);
        }
        assertThat(Files.readString(page)).isEqualTo(expected);
    }
}
