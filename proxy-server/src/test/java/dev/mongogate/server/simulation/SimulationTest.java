package dev.mongogate.server.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

/** Runs the simulation. {@code -Dsimulation.seeds} says how many seeds, and {@code -Dsimulation.from} which is the first. */
class SimulationTest {
    @TempDir
    Path folder;

    @Test
    void nothingIsLostDoubledMixedUpOrLeftOver() throws Exception {
        try (Simulator simulator = new Simulator(folder)) {
            assertThat(simulator.faults(Long.getLong("simulation.from", 1), Long.getLong("simulation.seeds", 3000), 10))
                    .as("replay one with -Dsimulation.seeds=1 -Dsimulation.from=SEED")
                    .isEmpty();
        }
    }

    @Test
    @DisabledIfSystemProperty(named = "simulation.seeds", matches = "1")
    void aSeedRepeatsItsRun() throws Exception {
        try (Simulator simulator = new Simulator(folder)) {
            List<String> first =
                    LongStream.range(1, 60).mapToObj(simulator::run).toList();

            assertThat(LongStream.range(1, 60).mapToObj(simulator::run))
                    .isEqualTo(first)
                    .doesNotHaveDuplicates();
        }
    }
}
