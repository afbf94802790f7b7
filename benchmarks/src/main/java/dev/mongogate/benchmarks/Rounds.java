package dev.mongogate.benchmarks;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.DoubleBinaryOperator;
import java.util.stream.IntStream;

/** One figure for each round. Two of these from the same rounds can be compared round by round. */
record Rounds(List<Double> values) {
    Rounds() {
        this(new ArrayList<>());
    }

    void add(double value) {
        values.add(value);
    }

    double median() {
        return values.stream().sorted().toList().get(values.size() / 2);
    }

    Rounds with(Rounds other, DoubleBinaryOperator combine) {
        return new Rounds(IntStream.range(0, values.size())
                .mapToObj(i -> combine.applyAsDouble(values.get(i), other.values.get(i)))
                .toList());
    }

    /** The median ratio, with the lowest and the highest. */
    String over(Rounds other) {
        Rounds ratios = with(other, (mine, theirs) -> mine / theirs);
        return String.format(
                Locale.ROOT,
                "%.2fx (%.2f to %.2f)",
                ratios.median(),
                Collections.min(ratios.values),
                Collections.max(ratios.values));
    }
}
