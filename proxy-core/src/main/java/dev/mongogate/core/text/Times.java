package dev.mongogate.core.text;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalQueries;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads ISO 8601 times as tools and people write them. */
public final class Times {
    private static final DateTimeFormatter FORMS = new DateTimeFormatterBuilder()
            .parseCaseInsensitive()
            .append(DateTimeFormatter.ISO_LOCAL_DATE)
            .appendPattern("[['T'][ ]")
            .append(DateTimeFormatter.ISO_LOCAL_TIME)
            .appendPattern("[ ][XXX][XX][X]['UTC']]")
            .toFormatter(Locale.ROOT)
            .withResolverStyle(ResolverStyle.STRICT);

    private static final Pattern ZONE = Pattern.compile("(?i):\\d\\d[\\d.]* ?(Z|UTC|[-+]\\d\\d)");

    private static final Pattern AMOUNT = Pattern.compile(
            "(\\d{1,6}) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?)(?![a-z])");
    private static final List<Long> SECONDS_IN = List.of(1L, 60L, 3600L, 86_400L, 604_800L);

    private Times() {}

    /**
     * A date alone is its midnight, and a time without a zone is UTC.
     *
     * @throws DateTimeException if it is no time
     */
    public static Instant parse(String text) {
        TemporalAccessor parts = FORMS.parse(text);
        return LocalDate.from(parts)
                .atTime(Objects.requireNonNullElse(parts.query(TemporalQueries.localTime()), LocalTime.MIDNIGHT))
                .toInstant(Objects.requireNonNullElse(parts.query(TemporalQueries.offset()), ZoneOffset.UTC));
    }

    /** The instant that text such as {@code 2h}, {@code +1d12h} or {@code in 30 minutes} stands for; null if it is no such text. */
    public static @Nullable Instant fromNow(String text) {
        String parts = text.strip().toLowerCase(Locale.ROOT).replaceFirst("^(in |now ?\\+ ?|\\+|pt?)", "");
        if (parts.isEmpty() || !AMOUNT.matcher(parts).replaceAll("").isBlank()) {
            return null;
        }
        long seconds = AMOUNT.matcher(parts)
                .results()
                .mapToLong(part -> Long.parseLong(part.group(1))
                        * SECONDS_IN.get("smhdw".indexOf(part.group(2).charAt(0))))
                .sum();
        return Instant.now().plusSeconds(seconds).truncatedTo(ChronoUnit.SECONDS);
    }

    /** Whether some text has a time of day with a zone in it. */
    public static boolean hasZone(String text) {
        return ZONE.matcher(text).find();
    }

    /**
     * A time that says its zone.
     *
     * @throws DateTimeException if it is none
     */
    public static Instant parseZoned(String text) {
        if (!hasZone(text)) {
            throw new DateTimeException("no zone");
        }
        return parse(text);
    }
}
