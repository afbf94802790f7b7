package dev.mongogate.server.logfile;

import java.util.List;

/**
 * What a check of one log has found.
 *
 * @param finding for a log that is not whole, it begins with the file and the line
 * @param notes what the log itself explains: crashes, gaps and retention
 */
public record Verification(Outcome outcome, String finding, List<String> notes) {
    /** From the best to the worst. */
    public enum Outcome {
        WHOLE,
        /** Nothing shows tampering, but no seal vouches for some of it, or for its end. */
        PARTLY_SEALED,
        NOT_WHOLE
    }
}
