package dev.mongogate.server.logfile;

import java.util.Arrays;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Works out what was done where a record does not follow the one before it. It reads on, since only later lines tell a removed
 * record from a moved one, and which of two lines was changed.
 *
 * @param before where the last record that was in order stands
 * @param stray the first line after that one that is no record
 * @param linked whether the record in hand has the right {@code prev}
 * @param expectedPrev the hash of the lines before it
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
record ChainBreak(
        LogLines lines,
        LogLines.Place before,
        long lastSeq,
        LogLines.@Nullable Place stray,
        boolean linked,
        byte[] expectedPrev) {
    /** Begins with the file and the line. {@code isTrueSeal} says whether a line is a seal with a good signature. */
    String describe(Predicate<LineReader> isTrueSeal) {
        LogLines.Place here = lines.place();
        long seq = lines.line().seq();
        long expected = lastSeq + 1;
        if (stray != null) {
            return stray + (seq > expected ? ": this line was changed" : ": this line was added");
        }
        if (linked) {
            return here + ": this line was changed";
        }
        boolean signed = isTrueSeal.test(lines.line());
        Chain chain = new Chain();
        lines.line().addTo(chain);
        byte[] hash = chain.finish();
        boolean hasNext = lines.next();
        long nextSeq = hasNext ? lines.line().seq() : 0;
        boolean genuine = signed || (nextSeq > 0 && lines.line().follows(hash));
        if (seq > expected) {
            return gap(here, seq, hasNext);
        }
        if (seq == expected) {
            return genuine
                    ? before + ": this line was changed"
                    : nextSeq == seq && lines.line().follows(expectedPrev)
                            ? here + ": this line was added"
                            : here + ": this line was changed, or the one before it";
        }
        if (seq == lastSeq && genuine && !Arrays.equals(hash, expectedPrev)) {
            return before + ": this line was added; the true record " + seq + " follows it";
        }
        return "%s: this line was added, or moved here: record %d stands after record %d".formatted(here, seq, lastSeq);
    }

    /** Looks for the missing record from the line in hand on, if {@code hasNext}. */
    String gap(LogLines.Place here, long seq, boolean hasNext) {
        long expected = lastSeq + 1;
        for (boolean more = hasNext; more; more = lines.next()) {
            if (lines.line().seq() == expected) {
                return "%s: a line was moved or added: record %d stands here in place of record %d, which is at %s"
                        .formatted(here, seq, expected, lines.place());
            }
        }
        return here.file().equals(before.file())
                ? "%s: %s removed before this line".formatted(here, records(expected, seq - 1))
                : "%s: a file is missing, or lines at a file's end or start: %s between %s and this line"
                        .formatted(here, records(expected, seq - 1), before);
    }

    /** With its verb. */
    static String records(long first, long last) {
        return first == last ? "record " + first + " was" : "records " + first + " to " + last + " were";
    }
}
