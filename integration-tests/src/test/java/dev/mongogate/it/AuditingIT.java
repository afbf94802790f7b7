package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the commands of docs/auditing.md, and its recipe for rsyslog. */
class AuditingIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @RegisterExtension
    final Manual manual = new Manual(scene);

    @Test
    @Runs("docs/auditing.md")
    void theGuideGetsFromTheFlagsToTheThreeAnswers() throws Exception {
        Guide guide = manual.open(scene.mongod());
        Path home = guide.folder;

        assertThat(guide.section("Turn it on")).contains("the access log will keep about");
        guide.section("Make some traffic");
        guide.section("Who read it?");

        assertThat(home.resolve("salaries.html"))
                .content()
                .containsPattern(
                        "(?s)ann@hr.{0,200}hr.salaries.{0,50}find, through the view hr.pay</td>.{0,50}>1<.{0,50}>1<")
                .contains("policyChange");
        assertThat(guide.section("Who could have?").lines().filter(line -> !line.startsWith("note")))
                .map(line -> line.replaceAll("\\d{4}-[\\dT:.-]+Z", "T"))
                .containsExactly(
                        "payroll@hr: readWrite@hr (from T on)",
                        "tailer@admin, through the oplog, local.oplog.rs: read@local (from T on)",
                        "ann@hr, through the view hr.pay: payViewer@hr (from T to T)");
        List<String> lines = Files.readAllLines(home.resolve("logs/audit.jsonl"));
        int read = lines.indexOf(lines.stream()
                .filter(line -> line.contains("\"views\":[{\"ns\""))
                .findFirst()
                .orElseThrow());
        assertThat(guide.section("Is the log whole?"))
                .containsSubsequence(
                        "whole: records 1 to " + lines.size(),
                        "NOT WHOLE: forged/audit.jsonl:" + (read + 1) + ": this line was changed",
                        "exit status 1");
        // An independent check of the format that the manual gives.
        assertThat(guide.run("""
                tail -n 1 logs/audit.jsonl | sed -E 's/"signature":"[0-9a-f]+"/"signature":""/' | tr -d '\\n' > signed
                printf "$(tail -n 1 logs/audit.jsonl | sed -E 's/.*"signature":"([0-9a-f]+)".*/\\1/; s/../\\\\x&/g')" > signature
                openssl pkeyutl -verify -pubin -inkey audit.pub -rawin -in signed -sigfile signature
                grep -c "$(sha256sum policy.yaml | cut -c1-64)" logs/audit.jsonl
                """).lines()).containsExactly("Signature Verified Successfully", "1");

        // The copy has the original's seals, and then the original loses its last.
        guide.replacing("/var/log/gates/gate1.jsonl", "forged/audit.jsonl");
        assertThat(guide.section("Ship it with rsyslog")).isEqualTo("no seal is missing\n");
        guide.run("sed -i '$d' logs/audit.jsonl\n");
        assertThat(guide.replacing("```text\nno seal is missing", "```text\n")
                        .section("Ship it with rsyslog")
                        .lines())
                .containsExactly(lines.get(lines.size() - 1));
    }

    @Test
    void whatRsyslogShipsVerifiesLikeTheOriginal() throws Exception {
        Path rsyslogd = Path.of(Installed.onPath("rsyslogd"));
        SealKeys keys = SealKeys.make(scene.folder);
        Path log = Files.createDirectory(scene.folder.resolve("logs")).resolve("audit.jsonl");
        Path collected = scene.folder.resolve("gates");
        Child collector = scene.keep(new Child(scene.folder, Child.freePort()));
        Map<String, String> places = Map.of(
                "logs.example.com", "127.0.0.1",
                "0.0.0.0", "127.0.0.1",
                "6514", String.valueOf(collector.port),
                "/var/spool/rsyslog", scene.folder.toString(),
                "/var/log/mongogate/audit.jsonl", log.toString(),
                "/var/log/gates", collected.toString());
        collector.start(rsyslog(rsyslogd, "rsyslog-collector.conf", places));
        // It opens no port of its own, so it passes for started.
        scene.keep(new Child(scene.folder, collector.port)).start(rsyslog(rsyslogd, "rsyslog-gate.conf", places));
        Proxy gate = scene.proxy(
                "embedded",
                Stream.of(
                                "--audit-log",
                                log,
                                "--audit-key",
                                keys.privateKey(),
                                "--audit-max-size",
                                "60KB",
                                "--audit-compress",
                                "--audit-args",
                                "full")
                        .toArray());
        Wire boss = scene.keep(gate.firstAdmin());

        for (int i = 0; i < 12; i++) {
            String name = "größe" + i;
            boss.must(
                    "hr",
                    "{find: '" + name + "', filter: {a: '" + "x".repeat(200) + "\\t\\n', b: ["
                            + "'xxxxxxxxxx',".repeat(1000) + "]}}");
            Eventually.holds("the record arrives", () -> text(collected).contains(name));
        }
        gate.stop();

        Eventually.holds("the last seal arrives", () -> text(collected).contains("\"reason\":\"exit\""));
        assertThat(log.getParent().toFile().list()).anyMatch(name -> name.endsWith(".gz"));
        assertThat(text(collected).lines()).anyMatch(line -> line.length() > 10_000);
        assertThat(keys.verify(collected).expecting(0))
                .isEqualTo(keys.verify(log.getParent()).expecting(0));
    }

    private List<String> rsyslog(Path program, String name, Map<String, String> places) throws IOException {
        // In one pass, since the random name of the folder may have the port's digits.
        String text = Pattern.compile(
                        places.keySet().stream().map(Pattern::quote).collect(Collectors.joining("|")))
                .matcher(Files.readString(Path.of("../config", name)))
                .replaceAll(found -> Matcher.quoteReplacement(places.get(found.group())));
        Path modules;
        try (Stream<Path> found =
                Files.find(program.resolveSibling("../lib"), 3, (file, kind) -> file.endsWith("rsyslog/imfile.so"))) {
            modules = found.findFirst().orElseThrow().getParent();
        }
        return List.of(
                program.toString(),
                "-n",
                "-iNONE",
                "-M",
                modules + "/",
                "-f",
                scene.file(name, text).toString());
    }

    private static String text(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            return "";
        }
        try (Stream<Path> files = Files.list(folder)) {
            Path only = files.findFirst().orElse(null);
            return only == null ? "" : new String(Files.readAllBytes(only), UTF_8);
        }
    }
}
