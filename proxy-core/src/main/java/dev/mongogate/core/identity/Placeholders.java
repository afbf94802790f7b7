package dev.mongogate.core.identity;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Fills {@code {0}}, {@code {USER}} and their like into a template in one pass, each escaped for its place. */
public final class Placeholders {
    public static final String USER = "USER";
    public static final String PROVIDED_USER = "PROVIDED_USER";

    private static final Pattern PLACEHOLDER = Pattern.compile("\\{(\\w+)}");

    private Placeholders() {}

    public static List<String> in(String template) {
        return PLACEHOLDER
                .matcher(template)
                .results()
                .map(found -> found.group(1))
                .toList();
    }

    /** What a match captured, counted from 0. */
    public static Map<String, String> captures(MatchResult match) {
        Map<String, String> values = new HashMap<>();
        for (int i = 0; i < match.groupCount(); i++) {
            values.put(String.valueOf(i), Objects.requireNonNullElse(match.group(i + 1), ""));
        }
        return values;
    }

    /** A placeholder that is the whole template is a whole name, as {@code {USER}} always is. */
    public static String intoName(String template, Map<String, String> values) {
        boolean whole = PLACEHOLDER.matcher(template).matches();
        return filled(template, key -> {
            String value = requireNonNull(values.get(key));
            return whole || key.equals(USER) ? value : DistinguishedNames.escaped(value);
        });
    }

    static String intoFilter(String template, Map<String, String> values) {
        return filled(template, key -> LdapFilters.escaped(requireNonNull(values.get(key))));
    }

    private static String filled(String template, UnaryOperator<String> text) {
        return PLACEHOLDER.matcher(template).replaceAll(found -> Matcher.quoteReplacement(text.apply(found.group(1))));
    }
}
