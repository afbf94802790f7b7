package dev.mongogate.server.logfile;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LineReaderTest {
    @Test
    void theRestOfALineThatWasBeingWrittenIsNoLineOfItsOwn(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("audit.jsonl"), "first\nsec");
        try (LineReader lines = new LineReader(file)) {
            assertThat(lines.next() && lines.next()).isTrue();
            assertThat(lines.text()).isEqualTo("sec");

            Files.writeString(file, "ond\nthird\n", StandardOpenOption.APPEND);

            assertThat(lines.next()).isFalse();
        }
    }
}
