package dev.mongogate.server.analysis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.Test;

class YamlTest {
    @Test
    void anyNameIsOneVisibleLineThatReadsBackAsItself() {
        int[] awkward = "a1 \"'\\#:{}[],&*!|>%@`-?\t\n\r\0\u007f\u0085\u00a0\u00e9\u2028\u2029\u202e\ufeff\ud83d\ude00"
                .codePoints()
                .toArray();
        Random random = new Random(1);
        for (int i = 0; i < 2000; i++) {
            int[] chosen = random.ints(1 + random.nextInt(i % 100 == 0 ? 300 : 6), 0, awkward.length)
                    .map(index -> awkward[index])
                    .toArray();
            String name = new String(chosen, 0, chosen.length);
            String written = Yaml.text(name);
            assertThat(written).matches("[ -~\u00e9]+");
            Node.Mapping read = (Node.Mapping)
                    NodeReader.read(Path.of("p.yaml"), "key: " + written).get(0);
            assertThat(((Node.Scalar) read.get("key")).text()).isEqualTo(name);
        }
    }
}
