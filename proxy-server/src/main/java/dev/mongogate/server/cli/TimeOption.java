package dev.mongogate.server.cli;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.Times;
import dev.mongogate.core.text.Words;
import java.time.DateTimeException;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads an option that names a moment: a date, a time, an age, or the word now. */
final class TimeOption {
    static final String FORMS = "a date, a time (UTC unless it has a zone), or an age such as 36h or 7d";

    private static final Pattern AGE = Pattern.compile("(\\d{1,6})([smhd])");
    private static final Map<String, TimeUnit> UNITS =
            Map.of("s", TimeUnit.SECONDS, "m", TimeUnit.MINUTES, "h", TimeUnit.HOURS, "d", TimeUnit.DAYS);

    private TimeOption() {}

    static long millis(String option, @Nullable String given, long fallback) {
        if (given == null) {
            return fallback;
        }
        Matcher age = AGE.matcher(given.strip().equals("now") ? "0s" : given.strip());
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
