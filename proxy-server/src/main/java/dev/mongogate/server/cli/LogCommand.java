package dev.mongogate.server.cli;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.Times;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.analysis.LogReader;
import java.nio.file.Path;
import java.time.DateTimeException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** A command that reads access logs. */
abstract class LogCommand extends Subcommand {
    private static final Pattern AGE = Pattern.compile("(\\d{1,6})([smhd])");
    private static final Map<String, TimeUnit> UNITS =
            Map.of("s", TimeUnit.SECONDS, "m", TimeUnit.MINUTES, "h", TimeUnit.HOURS, "d", TimeUnit.DAYS);

    @CommandLine.Parameters(
            paramLabel = "LOG",
            arity = "1..*",
            description = "Access logs, plain or gzipped, in any order; a folder of them; or - for standard input.")
    private List<Path> logs = List.of();

    @CommandLine.Option(
            names = "--since",
            paramLabel = "TIME",
            description =
                    "Leave out what came before this: a date, a time (UTC unless it has a zone), or an age such as 36h or 7d.")
    private @Nullable String since;

    @CommandLine.Option(
            names = "--until",
            paramLabel = "TIME",
            description = "Leave out what came from this on. A date is the start of that day.")
    private @Nullable String until;

    LogReader log() {
        LogReader.Window window = new LogReader.Window(
                millis("--since", since, Long.MIN_VALUE), millis("--until", until, Long.MAX_VALUE));
        if (window.sinceMillis() >= window.untilMillis()) {
            throw new UsageException("--since must be before --until; a date alone is the start of that day");
        }
        return new LogReader(logs, window, err(), Terminal.showsErrors());
    }

    private static long millis(String option, @Nullable String given, long fallback) {
        if (given == null) {
            return fallback;
        }
        Matcher age = AGE.matcher(given.strip());
        try {
            return age.matches()
                    ? System.currentTimeMillis()
                            - requireNonNull(UNITS.get(age.group(2))).toMillis(Long.parseLong(age.group(1)))
                    : Times.parse(given.strip()).toEpochMilli();
        } catch (DateTimeException | ArithmeticException e) {
            throw new UsageException(option + ": " + Words.quote(given)
                    + " is not a time such as 2026-12-21, 2026-12-21T10:00+01:00 or 7d");
        }
    }
}
