package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The archive, and the examples in it. */
class ShippedFilesIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void everyMetricThatTheDashboardAlertsAndDocsNameExists() throws IOException {
        Proxy proxy = scene.proxy("embedded", "--policy", policyWithIssuer());
        Eventually.holds("the issuer is reported", () -> proxy.get("/metrics").contains("identity_provider_response"));
        assertThat(scene.keep(new Wire(proxy.port)).login("app", "shop", "old")).isZero();
        String metrics = proxy.get("/metrics");
        for (String file : List.of("config/grafana-dashboard.json", "config/alerts.yaml", "docs/monitoring.md")) {
            String text = Files.readString(Path.of("..", file));
            assertThat(Pattern.compile("\\b(mongogate|jvm|process)_[a-z_]+")
                            .matcher(text)
                            .results()
                            .map(MatchResult::group))
                    .as(file)
                    .hasSizeGreaterThan(5)
                    .allSatisfy(name -> assertThat(metrics).containsPattern("(?m)^(# TYPE )?" + name + "[ {]"));
        }
    }

    @Test
    void theUnpackedArchiveRunsTheDemoAnywhere() throws Exception {
        unpack();
        String output = Child.run(scene.folder, "mongogate/bin/mongogate", "demo", "--exit");
        assertThat(output)
                .contains("missing remove on shop.orders", "mongosh \"mongodb://analyst:")
                .containsSubsequence("acme", "\"pen\"", "\"pad\"", "globex", "\"ink\"");
        Path report =
                Path.of(URI.create(output.substring(output.indexOf("file:")).strip()));
        assertThat(report).content().contains("{resource: {db: shop, collection: orders}, actions: [remove]}");
        assertThat(Child.run(scene.folder, "mongogate/bin/mongogate", "--version"))
                .matches("mongogate \\d+\\.\\d+.*\\s");
    }

    @Test
    void promtoolAcceptsTheMetricsAndAScraperStillGetsEveryOldName() throws Exception {
        String promtool = Installed.onPath("promtool");
        Proxy proxy = scene.proxy("embedded", "--mode", "observe", "--policy", policyWithIssuer());
        scene.keep(new Wire(proxy.port)).must("shop", "{find: 'a'}");
        proxy.checkForLeaks();
        Path metrics = scene.file("metrics", proxy.get("/metrics").substring("200 ".length()));

        Child.run(scene.folder, "sh", "-c", "\"$0\" check metrics < \"$1\"", promtool, metrics.toString());
        assertThat(proxy.get(
                        "/metrics",
                        "Accept",
                        "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5"))
                .contains("\nprocess_cpu_time_ns_total ", "\nprocess_cpu_seconds_total ", "\nsystem_cpu_count ");
    }

    @Test
    void anAlertFiresForAGateThatIsDownAndForNoOtherTarget() throws Exception {
        String promtool = Installed.onPath("promtool");
        Path rules = Path.of("../config/alerts.yaml").toAbsolutePath();
        Path cases = scene.file("cases.yaml", """
                rule_files: [%s]
                tests:
                  - interval: 1m
                    input_series:
                      - {series: 'up{job="db", instance="gate"}', values: 1 1 0x20}
                      - {series: 'mongogate_backend_up{job="db", instance="gate"}', values: 1 1 stale}
                      - {series: 'up{job="db", instance="other"}', values: 0x22}
                      - {series: 'mongogate_identity_provider_up{job="db", instance="a", kind="ldap", address="one"}', values: 0x22}
                      - {series: 'mongogate_identity_provider_up{job="db", instance="a", kind="ldap", address="two"}', values: 1x10 0x12}
                    alert_rule_test:
                      - {eval_time: 1m, alertname: MongogateDown}
                      - {eval_time: 1m, alertname: MongogateAbsent}
                      - {eval_time: 9m, alertname: MongogateDirectoryDown}
                      - eval_time: 9m
                        alertname: MongogateIdentityProviderDown
                        exp_alerts:
                          - exp_labels: {job: db, instance: a, kind: ldap, address: one, severity: warning}
                            exp_annotations: {summary: a cannot use the identity provider one}
                      - eval_time: 20m
                        alertname: MongogateDirectoryDown
                        exp_alerts:
                          - exp_labels: {job: db, instance: a, severity: critical}
                            exp_annotations: {summary: "a reaches no LDAP server: logins fail, and groups are not refreshed"}
                      - eval_time: 20m
                        alertname: MongogateDown
                        exp_alerts:
                          - {exp_labels: {job: db, instance: gate, severity: critical}, exp_annotations: {summary: gate does not answer}}
                      - eval_time: 20m
                        alertname: MongogateAbsent
                        exp_alerts:
                          - {exp_labels: {severity: critical}, exp_annotations: {summary: No gate reports any metrics}}
                """.formatted(rules));

        assertThat(Child.run(scene.folder, promtool, "check", "rules", rules.toString()))
                .contains("SUCCESS");
        assertThat(Child.run(scene.folder, promtool, "test", "rules", cases.toString()))
                .contains("SUCCESS");
    }

    @Test
    void whatTheArchivesReadmeComposeFileAndDockerfileNameIsInIt() throws Exception {
        Path root = unpack();
        List<String> named = new ArrayList<>();
        named.addAll(found(root.resolve("README.md"), "(?m)^(\\S+/mongogate) |(config/[\\w.]+)"));
        named.addAll(found(root.resolve("Dockerfile"), "(?m)^COPY (\\S+)"));
        found(root.resolve("config/compose.yaml"), "build: (\\S+)")
                .forEach(context -> named.add("config/" + context + "/Dockerfile"));
        try (Stream<Path> files = Files.walk(root)) {
            for (Path page :
                    files.filter(file -> file.toString().endsWith(".md")).toList()) {
                found(page, "]\\((?!http)([^)#]+)")
                        .forEach(link -> named.add(
                                root.relativize(page.resolveSibling(link)).toString()));
            }
        }

        assertThat(named)
                .contains("bin/mongogate", "lib/mongogate.jar", "config/../Dockerfile")
                .allSatisfy(name -> assertThat(root.resolve(name)).exists());
        assertThat(Files.readString(Path.of("../Dockerfile")).replaceAll("(?m)^COPY .*", ""))
                .as("the checkout's image is the archive's")
                .endsWith(Files.readString(root.resolve("Dockerfile")).replaceAll("(?m)^COPY .*", ""));
    }

    @Test
    void theUnitMayWriteWhereTheSampleSettingsPutTheLog() throws IOException {
        assertThat(found(Path.of("../config/mongogate.yaml"), "audit-log: /var/log/([^/]+)/"))
                .isNotEmpty()
                .isEqualTo(found(Path.of("../config/mongogate.service"), "(?m)^LogsDirectory=(.*)"));
    }

    private Path policyWithIssuer() throws IOException {
        return scene.file(
                "policy.yaml",
                "users: [{user: app, db: shop, password: new, previousPassword: old, roles: []}]\nidentity: {oidc: ["
                        + scene.keep(new StandInIssuer()).settings("corp", "") + "]}");
    }

    private Path unpack() throws IOException, InterruptedException {
        Child.run(
                scene.folder,
                "tar",
                "-xzf",
                Proxy.JAR.resolveSibling("mongogate-dist.tar.gz").toString());
        return scene.folder.resolve("mongogate");
    }

    private static List<String> found(Path file, String pattern) throws IOException {
        return Pattern.compile(pattern)
                .matcher(Files.readString(file))
                .results()
                .map(match -> match.group(1) != null ? match.group(1) : match.group(2))
                .toList();
    }
}
