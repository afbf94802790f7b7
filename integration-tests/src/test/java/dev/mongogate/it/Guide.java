package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Runs the shell blocks of a page of the docs, a section at a time, in one bash that stops at the first failure. */
final class Guide implements AutoCloseable {
    /** The first of five free ports for the page's gate. */
    final int port = Child.freePort();

    final Path folder;
    private Page page;
    private final Set<String> headingsRun = new HashSet<>();
    private final Path bin;
    private final Path output;
    private final Process bash;
    private int sent;

    private Guide(Page page, Path folder) throws IOException {
        this.page = page;
        this.folder = folder;
        this.output = folder.resolve("guide.out");
        this.bin = Files.createDirectory(folder.resolve("bin"));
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

    static Guide withGateAndMongosh(Page page, Path folder) throws IOException {
        Files.writeString(
                Files.createDirectories(folder.resolve(".mongodb/mongosh")).resolve("config"), Installed.QUIET_MONGOSH);
        String mongosh = Mongosh.PATIENT + " " + Installed.mongosh();
        String gate = Child.jdkTool("java") + " -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -jar " + Proxy.JAR;
        return new Guide(page, folder).withProgram("mongogate", gate).withProgram("mongosh", mongosh);
    }

    /** Puts a command on the path under the given name. */
    Guide withProgram(String name, String command) throws IOException {
        Files.writeString(bin.resolve(name), "#!/bin/sh\nexec " + command + " \"$@\"\n")
                .toFile()
                .setExecutable(true);
        return this;
    }

    /** Puts a free port, say, in the place of the one that the page names. */
    Guide replacing(String written, Object actual) {
        // 1389 is no part of a port such as 21389, which an earlier call may have put in.
        String pattern = written.matches("\\d+") ? "(?<!\\d)" + written + "(?!\\d)" : Pattern.quote(written);
        page = new Page(page.text().replaceAll(pattern, Matcher.quoteReplacement(String.valueOf(actual))));
        return this;
    }

    /** Runs each section that has commands. */
    void runAll() throws IOException {
        for (Page.Section section : page.sectionsWithCommands()) {
            section(section.heading());
        }
    }

    /**
     * Runs the commands under a heading, and returns what they printed. That must have each line of the section's text blocks,
     * but for spacing and numbers of several digits. An ellipsis in a line stands for any text.
     */
    String section(String heading) throws IOException {
        Page.Section section = start(heading);
        StringBuilder printed = new StringBuilder();
        for (String block : section.commands()) {
            printed.append(run(block));
        }
        section.inLanguage("text").stream()
                .flatMap(String::lines)
                .forEach(line -> assertThat(roughly(printed.toString()))
                        .as("what \"%s\" prints", heading)
                        .containsPattern(Pattern.quote(roughly(line)).replace("…", "\\E.*\\Q")));
        return printed.toString();
    }

    /** A time that falls on a whole second is printed without a fraction. */
    private static String roughly(String text) {
        return text.replaceAll("\\.\\d{3}Z", "Z").replaceAll("\\d{2,}", "N").replaceAll(" +", " ");
    }

    /** Runs them as a terminal does, which goes on after a failure. The last command must fail. */
    String failingSection(String heading) throws IOException {
        return run("set +e\n" + String.join("", start(heading).commands()) + "status=$?\nset -e\n[ $status != 0 ]\n");
    }

    List<String> headingsNotRun() {
        return page.sectionsWithCommands().stream()
                .map(Page.Section::heading)
                .filter(heading -> !headingsRun.contains(heading))
                .toList();
    }

    private Page.Section start(String heading) {
        List<Page.Section> named = page.sectionsWithCommands().stream()
                .filter(section -> section.heading().equals(heading))
                .toList();
        assertThat(named).as("the commands of %s", heading).hasSize(1);
        assertThat(named.get(0).commands())
                .as("a test must not reach a server that it has not started")
                .noneMatch(block -> block.contains("127.0.0.1:27017"));
        headingsRun.add(heading);
        return named.get(0);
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
