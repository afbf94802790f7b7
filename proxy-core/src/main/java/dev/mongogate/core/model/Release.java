package dev.mongogate.core.model;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A line of MongoDB, such as 8.0. */
public record Release(int major, int minor) implements Comparable<Release> {
    public static final Release V4_2 = new Release(4, 2);
    public static final Release V4_4 = new Release(4, 4);
    public static final Release V5_0 = new Release(5, 0);
    public static final Release V6_0 = new Release(6, 0);
    public static final Release V6_3 = new Release(6, 3);
    public static final Release V7_0 = new Release(7, 0);
    public static final Release V8_0 = new Release(8, 0);
    public static final Release V8_1 = new Release(8, 1);
    public static final Release V8_2 = new Release(8, 2);

    public static final Release V8_3 = new Release(8, 3);
    public static final Release V9_0 = new Release(9, 0);

    private static final Pattern VERSION = Pattern.compile("(\\d{1,3})\\.(\\d{1,3})([.-].*)?");
    private static final int FIRST_WIRE_VERSION = 6;
    private static final List<String> BY_WIRE_VERSION = List.of(
            "3.6 4.0 4.2 4.4 4.7 4.8 4.9 5.0 5.1 5.2 5.3 6.0 6.1 6.2 6.3 7.0 7.1 7.2 7.3 8.0 8.1 8.2 8.3".split(" "));

    /** Reads "8.0" or "8.0.23". Null if the text is neither. */
    public static @Nullable Release parse(String text) {
        Matcher parts = VERSION.matcher(text);
        return parts.matches() ? new Release(Integer.parseInt(parts.group(1)), Integer.parseInt(parts.group(2))) : null;
    }

    /** The line that speaks this version of the protocol, or the nearest that is known. */
    public static Release ofWireVersion(int wireVersion) {
        int index = Math.max(0, Math.min(wireVersion - FIRST_WIRE_VERSION, BY_WIRE_VERSION.size() - 1));
        return requireNonNull(parse(BY_WIRE_VERSION.get(index)));
    }

    /** The version of the protocol that this line speaks, or -1 if that is not known. */
    public int wireVersion() {
        int index = BY_WIRE_VERSION.indexOf(toString());
        return index < 0 ? -1 : FIRST_WIRE_VERSION + index;
    }

    public boolean isFrom(Release other) {
        return compareTo(other) >= 0;
    }

    @Override
    public int compareTo(Release other) {
        return major != other.major ? Integer.compare(major, other.major) : Integer.compare(minor, other.minor);
    }

    @Override
    public String toString() {
        return major + "." + minor;
    }
}
