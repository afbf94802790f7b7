package dev.mongogate.core.text;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalQueries;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;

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
