package dev.mongogate.server.analysis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NavigableMap;
import java.util.function.BiFunction;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Writes one self-contained page on who does what. It loads nothing, and needs its script only for the filter. */
public final class Report {
    private static final int MAX_ROWS = 2000;
    private static final int CHART_HEIGHT = 100;
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss", Locale.ROOT).withZone(ZoneOffset.UTC);

    private final Summary summary;
    private final LogReader log;
    private final CollectionFilter filter;

    private Report(LogReader log, CollectionFilter filter) {
        this.summary = new Summary(filter);
        this.filter = filter;
        this.log = log;
        log.read(summary::add);
    }

    public static String render(LogReader log, CollectionFilter filter) {
        return new Report(log, filter).page().markup();
    }

    private Html page() {
        String script = resource("report.js");
        String scriptHash = Base64.getEncoder().encodeToString(Scram.digest("SHA-256", script.getBytes(UTF_8)));
        Html sections = Html.join(
                filter.target() == null
                        ? Stream.of(
                                applications(),
                                people(),
                                chart(),
                                refusals(),
                                touches(),
                                failedLogins(),
                                accountChanges(),
                                gateEvents(),
                                slowest())
                        : Stream.of(touches(), people(), chart(), refusals(), accountChanges(), gateEvents()));
        return Html.of(
                resource("report.html"),
                scriptHash,
                new Html(resource("report.css")),
                period(),
                tiles(),
                sections,
                new Html(script));
    }

    private String period() {
        String span =
                summary.last == 0 ? "The log is empty." : time(summary.first) + " to " + time(summary.last) + " UTC.";
        long since = log.window().sinceMillis();
        return (filter.target() == null ? "" : "Only what touched " + filter.target() + ". ")
                + span
                + (summary.last != 0 && since != Long.MIN_VALUE && !log.hasEarlierRecords()
                        ? " Note: the log does not reach back to " + time(since) + "."
                        : "")
                + log.shortcomings().stream()
                        .map(each -> " Note: " + each + ".")
                        .collect(Collectors.joining());
    }

    private Html applications() {
        List<List<Object>> rows = summary.applications.rows().stream()
                .map(row -> {
                    Applications.Totals totals = row.getValue();
                    return List.<Object>of(
                            row.getKey(),
                            Applications.Totals.listed(totals.who),
                            Applications.Totals.listed(totals.reads),
                            Applications.Totals.listed(totals.changes),
                            number(totals.commands),
                            number(totals.denied),
                            number(totals.wouldBeDenied),
                            number(totals.narrowed),
                            time(totals.last));
                })
                .toList();
        return section(
                "Applications",
                Html.of(
                        "%s<p class=\"note\">Heartbeats and logins are not counted here, and a probe never counts as refused. An application's name is its own claim.</p>",
                        table(
                                List.of(
                                        "Application",
                                        "Who",
                                        "Reads",
                                        "Changes",
                                        "#Commands",
                                        "#Refused",
                                        "#Would be refused",
                                        "#Narrowed",
                                        "Last"),
                                rows)));
    }

    private Html people() {
        return summary.people.total() == 0
                ? new Html("")
                : tally(
                        "People and their groups",
                        List.of("Person", "Groups", "#Logins and commands", "Last"),
                        summary.people,
                        (member, count) -> List.of(
                                member.person(),
                                Html.join(member.groups().stream().map(group -> Html.of("<div>%s</div>", code(group)))),
                                number(count.times),
                                time(count.last)));
    }

    private Html tiles() {
        Stream<Html> tiles = Stream.of(
                tile("commands", summary.commands, ""),
                tile("refused", summary.denied, "bad"),
                tile("would be refused", summary.wouldBeDenied, "bad"),
                tile("logins", summary.logins, ""),
                tile("failed logins", summary.failedLogins.total(), "bad"),
                tile("account changes", summary.accountChanges.total(), ""));
        return Html.join(filter.target() == null ? tiles : tiles.limit(3));
    }

    private static Html tile(String label, long value, String style) {
        return Html.of("<div class=\"tile %s\"><b>%s</b>%s</div>", value == 0 ? "" : style, number(value), label);
    }

    private Html chart() {
        NavigableMap<Long, long[]> steps = summary.timeline.steps();
        if (steps.isEmpty()) {
            return section("Traffic and refusals over time", Html.of("<p class=\"none\">None.</p>"));
        }
        long width = summary.timeline.widthMillis();
        long peak = steps.values().stream()
                .mapToLong(counts -> counts[0] + counts[1])
                .max()
                .orElse(1);
        Html bars = Html.join(steps.entrySet().stream().map(step -> {
            long x = (step.getKey() - steps.firstKey()) * 10 + 1;
            long[] counts = step.getValue();
            double all = Math.max(1.0, 1.0 * CHART_HEIGHT * (counts[0] + counts[1]) / peak);
            double refused = counts[1] == 0 ? 0 : Math.max(1.0, 1.0 * CHART_HEIGHT * counts[1] / peak);
            return Html.of(
                    "<g><title>%s: %s allowed, %s refused</title><rect class=\"ok\" x=\"%s\" y=\"%s\" width=\"8\" height=\"%s\"/>"
                            + "<rect class=\"no\" x=\"%s\" y=\"%s\" width=\"8\" height=\"%s\"/></g>",
                    time(step.getKey() * width),
                    number(counts[0]),
                    number(counts[1]),
                    x,
                    CHART_HEIGHT - all,
                    all,
                    x,
                    CHART_HEIGHT - refused,
                    refused);
        }));
        String step = Duration.ofMillis(width).toString().substring(2).toLowerCase(Locale.ROOT);
        return section(
                "Traffic and refusals over time",
                Html.of(
                        "<p class=\"note\"><i class=\"ok\"></i>allowed <i class=\"no\"></i>refused or would be refused. Each bar is %s; the tallest is %s commands.</p>"
                                + "<svg role=\"img\" aria-label=\"Commands over time\" viewBox=\"0 0 %s %s\" preserveAspectRatio=\"none\">%s</svg>"
                                + "<p class=\"axis\"><span>%s</span><span>%s</span></p>",
                        step,
                        number(peak),
                        (steps.lastKey() - steps.firstKey() + 1) * 10,
                        CHART_HEIGHT,
                        bars,
                        time(steps.firstKey() * width),
                        time((steps.lastKey() + 1) * width)));
    }

    private Html touches() {
        return tally(
                "Who touched what",
                List.of("Who", "Application", "Resource", "How", "#Commands", "#Documents", "First", "Last"),
                summary.touches,
                (touch, count) -> List.of(
                        touch.who(),
                        touch.appName(),
                        code(touch.resource()),
                        count.actions + (touch.way().isEmpty() ? "" : ", " + touch.way()),
                        number(count.times),
                        number(count.documents),
                        time(count.first),
                        time(count.last)));
    }

    private Html refusals() {
        return tally(
                "Refusals and narrowed listings",
                List.of("Who", "Application", "Command", "Outcome", "#Times", "The grant that would mend it"),
                summary.refusals,
                (refusal, count) -> List.of(
                        refusal.who(),
                        refusal.appName(),
                        code(refusal.command()),
                        refusal.outcome(),
                        number(count.times),
                        refusal.missing().isEmpty()
                                ? "None: " + refusal.reason()
                                : Html.join(
                                        Need.group(refusal.missing()).stream().map(Report::grant))));
    }

    private static Html grant(Privilege privilege) {
        String danger = Dangers.of(privilege);
        return Html.of(
                "<div>%s%s</div>",
                code(Yaml.privilege(privilege)), danger == null ? "" : Html.of(" <em>%s</em>", danger));
    }

    private Html failedLogins() {
        return tally(
                "Failed logins",
                List.of("User", "From", "#Times", "Last"),
                summary.failedLogins,
                (login, count) -> List.of(login.user(), login.address(), number(count.times), time(count.last)));
    }

    private Html accountChanges() {
        return tally(
                "Account changes",
                List.of("Who", "Change", "Account", "#Times", "Last"),
                summary.accountChanges,
                (change, count) -> List.of(
                        change.who(), code(change.type()), change.account(), number(count.times), time(count.last)));
    }

    private Html gateEvents() {
        return summary.gateEvents.total() == 0
                ? new Html("")
                : tally(
                        "The gate's own events",
                        List.of("Event", "Details", "#Times", "First", "Last"),
                        summary.gateEvents,
                        (event, count) -> List.of(
                                code(event.type()),
                                event.detail(),
                                number(count.times),
                                time(count.first),
                                time(count.last)));
    }

    private Html slowest() {
        List<List<Object>> rows = summary.slowest.stream()
                .sorted(Comparator.comparingLong((Entry entry) -> -entry.durationMicros)
                        .thenComparingLong(entry -> entry.millis))
                .map(entry -> List.<Object>of(
                        Summary.who(entry),
                        entry.appName,
                        code(entry.command),
                        code(CommandError.excerpt(entry.namespace)),
                        String.format(Locale.ROOT, "%,.1f", entry.durationMicros / 1000.0),
                        time(entry.millis)))
                .toList();
        return section(
                "Slowest commands",
                table(List.of("Who", "Application", "Command", "Namespace", "#Milliseconds", "When"), rows));
    }

    private static <K> Html tally(
            String title, List<String> columns, Tally<K> tally, BiFunction<K, Tally.Count, List<Object>> cells) {
        List<Map.Entry<K, Tally.Count>> top = tally.top(MAX_ROWS);
        long rest = tally.total()
                - top.stream().mapToLong(row -> row.getValue().times).sum();
        Html table = table(
                columns,
                top.stream()
                        .map(row -> cells.apply(row.getKey(), row.getValue()))
                        .toList());
        return section(
                title,
                rest == 0
                        ? table
                        : Html.of(
                                "%s<p class=\"note\">The most frequent rows are shown. Left out: %s events.</p>",
                                table, number(rest)));
    }

    /** A column whose name begins with # holds numbers. */
    private static Html table(List<String> columns, List<List<Object>> rows) {
        if (rows.isEmpty()) {
            return Html.of("<p class=\"none\">None.</p>");
        }
        IntFunction<String> style = i ->
                columns.get(i).startsWith("#") ? "number" : columns.get(i).matches("First|Last|When") ? "time" : "text";
        Html head = Html.join(IntStream.range(0, columns.size())
                .mapToObj(i -> Html.of(
                        "<th class=\"%s\">%s</th>",
                        style.apply(i), columns.get(i).replace("#", ""))));
        Html body = Html.join(rows.stream()
                .map(row -> Html.of(
                        "<tr>%s</tr>",
                        Html.join(IntStream.range(0, row.size())
                                .mapToObj(i -> Html.of("<td class=\"%s\">%s</td>", style.apply(i), row.get(i)))))));
        return Html.of("<table><thead><tr>%s</tr></thead><tbody>%s</tbody></table>", head, body);
    }

    private static Html section(String title, Html content) {
        return Html.of("<section><h2>%s</h2>%s</section>", title, content);
    }

    private static Html code(Object value) {
        return Html.of("<code>%s</code>", value);
    }

    private static String number(long value) {
        return String.format(Locale.ROOT, "%,d", value);
    }

    private static String time(long millis) {
        return TIME.format(Instant.ofEpochMilli(millis));
    }

    private static String resource(String name) {
        try (InputStream in = requireNonNull(Report.class.getResourceAsStream(name))) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
