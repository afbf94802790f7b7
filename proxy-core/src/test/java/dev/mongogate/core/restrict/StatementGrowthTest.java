package dev.mongogate.core.restrict;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.RoleGraph;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StatementGrowthTest {
    @ParameterizedTest
    @ValueSource(strings = {"hide: [a.b]", "show: [a.b, c.d]", "mask: {a.b.c.d.e: redact}"})
    void theCostliestOfManyRolesCounts(String costly) {
        List<String> others = IntStream.rangeClosed(1, 50)
                .mapToObj(length -> "hide: [" + "x".repeat(length) + "]")
                .toList();
        assertThat(growth(Stream.concat(others.stream(), Stream.of(costly)).toList()))
                .isEqualTo(growth(List.of(costly)))
                .isGreaterThan(growth(others));
    }

    private static long growth(List<String> restrictions) {
        String policy = IntStream.range(0, restrictions.size())
                .mapToObj(i ->
                        "  - {role: r%d, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find], %s}]}"
                                .formatted(i, restrictions.get(i)))
                .collect(Collectors.joining("\n", "roles:\n", "\n"));
        return StatementGrowth.of(
                new RoleGraph(PolicyReader.parse(Path.of("p"), policy, null).roles()));
    }
}
