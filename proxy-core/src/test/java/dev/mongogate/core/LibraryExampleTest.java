package dev.mongogate.core;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LibraryExampleTest {
    @Test
    void theExampleInTheDocsCompilesAndPrintsWhatTheySay(@TempDir Path folder) throws Exception {
        String page = Files.readString(Path.of("../docs/library.md"));
        Path source = Files.writeString(folder.resolve("Example.java"), block(page, "java"));
        Process run = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-cp",
                        System.getProperty("java.class.path"),
                        source.toString())
                .directory(new File(".."))
                .start();
        assertThat(new String(run.getInputStream().readAllBytes(), UTF_8))
                .as(new String(run.getErrorStream().readAllBytes(), UTF_8))
                .isEqualToNormalizingNewlines(block(page, "text"));
    }

    private static String block(String page, String language) {
        return page.split("```" + language + "\n")[1].split("```")[0];
    }
}
