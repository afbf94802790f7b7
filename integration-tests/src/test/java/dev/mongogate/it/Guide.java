package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Runs the shell blocks of a page of the docs, a section at a time, in one bash that stops at the first failure. */
final class Guide implements AutoCloseable {
    private static final Pattern BLOCK = Pattern.compile("(?s)```sh\n(.*?)```");

    private final String page;
    private final Path folder;
    private final Path output;
    private final Process bash;
    private int sent;

    /** The programs are put on the path under the given names. */
    Guide(String name, Path folder, Map<String, String> programs) throws IOException {
        this.page = Files.readString(Path.of("../docs", name));
        this.folder = folder;
        this.output = folder.resolve("guide.out");
        Path bin = Files.createDirectory(folder.resolve("bin"));
        for (Map.Entry<String, String> program : programs.entrySet()) {
            Files.writeString(bin.resolve(program.getKey()), "#!/bin/sh\nexec " + program.getValue() + " \"$@\"\n")
                    .toFile()
                    .setExecutable(true);
        }
        ProcessBuilder builder = new ProcessBuilder("bash", "-e")
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(output.toFile());
        builder.environment().merge("PATH", bin.toString(), (path, first) -> first + File.pathSeparator + path);
        builder.environment().put("HOME", folder.toString());
        builder.environment()
                .keySet()
                .removeIf(key -> key.toLowerCase(Locale.ROOT).endsWith("_proxy"));
        this.bash = builder.start();
    }

    /** Runs the blocks from a heading up to the next, and returns what they printed. */
    String section(String heading) throws IOException {
        int start = page.indexOf("# " + heading);
        int end = page.indexOf("\n##", start);
        String blocks = BLOCK.matcher(page.substring(start, end < 0 ? page.length() : end))
                .results()
                .map(block -> block.group(1))
                .collect(Collectors.joining());
        assertThat(blocks).as("the commands of %s", heading).isNotEmpty();
        return run(blocks);
    }

    /** The status of the last command counts too, since bash does not stop for a failure inside {@code a && b}. */
    String run(String commands) throws IOException {
        int before = Files.readString(output).length();
        Path script = Files.writeString(folder.resolve("step" + ++sent + ".sh"), commands);
        Path done = folder.resolve("step" + sent + ".done");
        bash.getOutputStream()
                .write(". %s </dev/null\ntouch %s\n".formatted(script, done).getBytes(UTF_8));
        bash.getOutputStream().flush();
        Eventually.holds("the step ends", Duration.ofMinutes(10), () -> Files.exists(done) || !bash.isAlive());
        String printed = Files.readString(output).substring(before);
        assertThat(done).as("%s%n%s", commands, printed).exists();
        return printed;
    }

    @Override
    public void close() {
        // What a failed bash has left behind is no longer its child, and is found by its folder.
        Stream.concat(bash.descendants(), ProcessHandle.allProcesses().filter(this::runsHere))
                .toList()
                .forEach(ProcessHandle::destroyForcibly);
        bash.destroyForcibly();
    }

    private boolean runsHere(ProcessHandle process) {
        try {
            return Files.isSameFile(Path.of("/proc", String.valueOf(process.pid()), "cwd"), folder);
        } catch (IOException gone) {
            return false;
        }
    }
}
