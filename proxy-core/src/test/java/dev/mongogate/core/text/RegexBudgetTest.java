package dev.mongogate.core.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RegexBudgetTest {
    @Test
    void anOrdinaryMatchKeepsItsGroups() {
        Pattern address = Pattern.compile("(.+)@(corp)");
        assertThat(new RegexBudget().match(address, "ann@corp").group(1)).isEqualTo("ann");
        assertThat(new RegexBudget().match(address, "ann@corp.org")).isNull();
        assertThat(new RegexBudget().find(address, "ann@corp.org")).isTrue();
    }

    @ParameterizedTest
    @CsvSource({"(.*a){20}b, 60", "(a|b)*c, 100000"})
    void backtrackingAndRecursionAreCutShort(String pattern, int length) {
        assertThatThrownBy(() -> new RegexBudget().find(Pattern.compile(pattern), "a".repeat(length)))
                .isInstanceOf(RegexBudget.Exceeded.class);
        assertThatThrownBy(() -> new RegexBudget().match(Pattern.compile(pattern), "a".repeat(length)))
                .isInstanceOf(RegexBudget.Exceeded.class);
    }

    @Test
    void manyCheapMatchesShareTheBudget() {
        RegexBudget budget = new RegexBudget();
        Pattern absent = Pattern.compile("b");
        assertThatThrownBy(() -> IntStream.range(0, 1000).forEach(i -> budget.find(absent, "a".repeat(1000))))
                .isInstanceOf(RegexBudget.Exceeded.class);
    }
}
