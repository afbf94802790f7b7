package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** One run of the packaged jar, with its output and its errors together. */
record Cli(int status, String output) {
    static Cli run(Path folder, Object... arguments) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(
                List.of(Child.jdkTool("java"), "-XX:TieredStopAtLevel=1", "-jar", Proxy.JAR.toString()));
        Arrays.stream(arguments).map(String::valueOf).forEach(command::add);
        Process process = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        return new Cli(process.waitFor(), output);
    }

    String expecting(int expected) {
        assertThat(status).as(output).isEqualTo(expected);
        assertThat(output).doesNotContain("\tat ");
        return output;
    }
}
