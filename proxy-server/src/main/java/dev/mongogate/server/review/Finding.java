package dev.mongogate.server.review;

import java.util.Locale;

/**
 * One way in which a policy's effect has changed.
 *
 * @param on a resource, or empty
 * @param detail what else there is to say, or empty
 * @param undecided whether it may be no change at all
 */
public record Finding(Kind kind, String what, String on, String detail, boolean undecided) {
    public enum Kind {
        GAINS,
        LOSES,
        CHANGES;

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    static Finding of(Kind kind, String what) {
        return new Finding(kind, what, "", "", false);
    }

    Finding withDetail(String more) {
        return new Finding(kind, what, on, detail.isEmpty() ? more : detail + ", " + more, undecided);
    }

    @Override
    public String toString() {
        String verb = !undecided ? kind.toString() : kind == Kind.GAINS ? "may gain" : "may lose";
        return verb + " " + what + (on.isEmpty() ? "" : " on " + on) + (detail.isEmpty() ? "" : ": " + detail);
    }
}
