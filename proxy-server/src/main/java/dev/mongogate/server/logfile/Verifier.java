package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Checks one log against its chain and its seals, in one pass and in constant memory. */
final class Verifier {
    private static final int MAX_NOTES = 50;
    /** For the notes on records that may have been changed, which those on crashes and gaps must not crowd out. */
    private static final int MAX_NOTES_IN_ALL = 10_000;

    private static final byte[] NO_PREV = Chain.Link.START.hash().getBytes(US_ASCII);

    private final LogLines lines;
    private final SealTrail seals;
    private final long from;
    private final Chain chain = new Chain();
    private final List<String> notes = new ArrayList<>();
    private final List<String> doubts = new ArrayList<>();
    private final List<Hole> holes = new ArrayList<>();
    private long notesLeftOut;

    private long firstSeq;
    private LogLines.@Nullable Place first;
    private long lastSeq;
    /** The same, but for the records that a run writes before its {@code startup}. */
    private long lastOfRun;

    private Path lastFile = Path.of("");
    private long lastLine;
    private boolean terminated;

    /** The first of the lines since the last record that are no records. */
    private LogLines.@Nullable Place stray;

    private LogLines.@Nullable Place lastStrayFileStart;
    private LogLines.@Nullable Place strayWithChain;
    private long strays;
    private boolean straysLookLikeRecords;

    private boolean stopped;
    private boolean lacksStart;

    /**
     * Records are missing before a file. Only later lines tell whether retention deleted them, which leaves older files alone
     * if an outside tool has named them.
     */
    private record Hole(
            ChainBreak chainBreak,
            LogLines.Place place,
            long nextSeq,
            SealTrail.@Nullable Seal sealBefore,
            int notesBefore) {}

    private static final class Fault extends RuntimeException {
        private static final long serialVersionUID = 1;

        /** It may read on, so it is asked only if no earlier hole is to be described. */
        final transient Supplier<String> finding;

        Fault(String finding) {
            this(() -> finding);
        }

        Fault(Supplier<String> finding) {
            super(null, null, false, false);
            this.finding = finding;
        }
    }

    private Verifier(LogLines lines, List<SealKey.Public> keys, long from) {
        this.lines = lines;
        this.seals = new SealTrail(keys, this::note);
        this.from = from;
    }

    static Verification check(LogLines lines, List<SealKey.Public> keys, long from) {
        return new Verifier(lines, keys, from).run();
    }

    private Verification run() {
        try {
            while (lines.next()) {
                terminated = lines.line().isTerminated();
                if (lines.line().seq() == 0) {
                    takeStray();
                } else {
                    takeRecord(lines.line());
                }
            }
            if (unexplainedHole() == null) {
                return first == null ? withoutChain() : conclude();
            }
        } catch (Fault fault) {
            if (unexplainedHole() == null) {
                return notWhole(fault.finding.get(), lacksStart ? null : seals.last());
            }
        }
        Hole hole = requireNonNull(unexplainedHole());
        notes.subList(hole.notesBefore, notes.size()).clear();
        return notWhole(hole.chainBreak.gap(hole.place, hole.nextSeq, true), hole.sealBefore);
    }

    private Verification notWhole(String finding, SealTrail.@Nullable Seal sealBefore) {
        lines.checkRestOfFile();
        if (sealBefore != null) {
            notes.add("the last good seal before that place is at %s, of %s"
                    .formatted(sealBefore.place(), sealBefore.time()));
        }
        return result(Verification.Outcome.NOT_WHOLE, finding);
    }

    private @Nullable Hole unexplainedHole() {
        long needNotBeThere = Math.max(from - 1, seals.claimedDeletedUpTo());
        return holes.stream()
                .filter(hole -> hole.nextSeq - 1 > needNotBeThere)
                .findFirst()
                .orElse(null);
    }

    private void takeStray() {
        LineReader line = lines.line();
        stray = stray == null ? lines.place() : stray;
        strays++;
        line.addTo(chain);
        if (first == null) {
            lastStrayFileStart = line.number() == 1 ? lines.place() : lastStrayFileStart;
            straysLookLikeRecords |= line.startsWith(LineReader.RECORD_START);
            if (strayWithChain == null && line.text().matches("(?s).*,\"prev\":\"[0-9a-f]{32}\"}\\s*")) {
                strayWithChain = lines.place();
            }
        }
    }

    private void takeRecord(LineReader line) {
        OwnRecord own = OwnRecord.on(line);
        byte[] prev = chain.finish();
        if (first == null) {
            takeFirst(line, own);
        } else if (line.seq() != lastSeq + 1 || !line.follows(prev)) {
            takeBreak(line, own, prev);
        } else if (stopped && (own == null || !own.beginsRun())) {
            throw new Fault(lines.place() + ": this line was added after the gate had stopped");
        } else if (stray != null) {
            note(stray + ": a crash has torn this line; it is no record");
        }
        stopped = false;
        if (own != null) {
            takeOwn(own, line);
        }
        lastOfRun = own != null && own.beginsRun() && !own.is("startup") ? lastOfRun : line.seq();
        stray = null;
        strays = 0;
        lastSeq = line.seq();
        lastFile = lines.file();
        lastLine = line.number();
        line.addTo(chain);
    }

    /** The first record says whether anything stood before it in its file. */
    private void takeFirst(LineReader line, @Nullable OwnRecord own) {
        first = lines.place();
        firstSeq = line.seq();
        if (strayWithChain != null) {
            throw new Fault(strayWithChain + ": this line was changed");
        }
        boolean explained = firstSeq == 1 ? !line.follows(NO_PREV) : own != null && own.is("auditGap");
        if (line.number() > 1 && !explained) {
            throw new Fault(lastStrayFileStart + ": this line was added or changed");
        }
        if (stray != null) {
            doubts.add("%,d line%s from %s on, before the chain begins, %s unsealed, as an earlier release's are"
                    .formatted(strays, strays == 1 ? "" : "s", stray, strays == 1 ? "is" : "are"));
        }
    }

    /** After a crash, a gate that cannot read its log back goes on from the last number that it gave out, and says so. */
    private void takeBreak(LineReader line, @Nullable OwnRecord own, byte[] prev) {
        long certain = own != null && own.is("auditGap") ? own.number("writtenUpTo") : -1;
        if (certain < 0 || lastSeq < certain || line.seq() <= lastSeq + 1 || stray != null) {
            LogLines.Place before = new LogLines.Place(lastFile, lastLine);
            if (line.seq() <= lastSeq
                    && !Objects.equals(lastFile.getParent(), lines.file().getParent())) {
                note("if the folders hold the logs of different gates, or copies of one file, check each by itself");
            }
            ChainBreak found = new ChainBreak(lines, before, lastSeq, stray, line.follows(prev), prev);
            if (line.number() > 1 || line.seq() <= lastSeq + 1 || stray != null || found.linked()) {
                throw new Fault(() -> found.describe(suspect -> seals.isTrue(OwnRecord.on(suspect), suspect)));
            }
            holes.add(new Hole(found, lines.place(), line.seq(), seals.last(), notes.size()));
            return;
        }
        requireKeysOfAllSeals();
        doubts.add("%s: %s lost in a crash, or cut off after it; nothing tells which"
                .formatted(lines.place(), ChainBreak.records(lastSeq + 1, line.seq() - 1)));
        if (lastSeq > seals.sealedUpTo()) {
            doubts.add("%s: %s never sealed, and may have been changed".formatted(lines.place(), unsealed(lastSeq)));
        }
    }

    private void takeOwn(OwnRecord own, LineReader line) {
        if (own.beginsRun()) {
            seals.noteNewRun();
        }
        if (own.is("startup")) {
            if (lastOfRun > seals.sealedUpTo() && own.param().containsKey("sealKey")) {
                note(
                        MAX_NOTES_IN_ALL,
                        "%s: %s left unsealed by an earlier run, or sealed by another key, and open to change until this run sealed them"
                                .formatted(lines.place(), unsealed(lastOfRun)));
            }
        } else if (own.is("auditSeal")) {
            if (!seals.take(own, line, lines.place())) {
                throw new Fault(
                        lines.place()
                                + ": this seal's signature is wrong: it was changed, or the lines before it were changed and chained anew");
            }
            stopped = own.text("reason").equals("exit");
        } else if (own.is("auditRetention")) {
            seals.noteRetention(own.number("lastSeq"));
        } else if (own.is("auditGap") && own.param().containsKey("uncounted")) {
            note("%s: the gate had crashed, and started again at %s; its last records may be lost"
                    .formatted(lines.place(), own.time()));
        } else if (own.is("auditGap")) {
            note("%s: an auditGap of %s says that %d records could not be written"
                    .formatted(lines.place(), own.time(), own.number("lostRecords")));
        }
    }

    private String unsealed(long upTo) {
        return ChainBreak.records(Math.max(firstSeq, seals.sealedUpTo() + 1), upTo);
    }

    private Verification withoutChain() {
        if (strayWithChain != null) {
            throw new Fault(strayWithChain + ": this line was changed; check that a copy has kept the line ends");
        }
        if (stray != null && !straysLookLikeRecords) {
            throw new InputException(
                    List.of(
                            stray
                                    + ": this is not an access log as mongogate writes it, with one record on each line and nothing around it"));
        }
        return result(
                Verification.Outcome.PARTLY_SEALED,
                stray == null
                        ? "the log is empty"
                        : "the log is unsealed: its %,d lines have no chain, as an earlier release's have none"
                                .formatted(strays));
    }

    private Verification conclude() {
        if (stray != null && terminated) {
            throw new Fault(stray + ": this line was added or changed");
        }
        SealTrail.Seal seal = seals.last();
        SealTrail.Seal unchecked = seals.unchecked();
        if (unchecked != null && seal == null) {
            throw new InputException(List.of(
                    "%s: the log is sealed by the key %s, and not by %s. Give the public half of --audit-key; if that is what you gave, the log is not that gate's"
                            .formatted(unchecked.place(), Words.quote(unchecked.key()), seals.keyIds())));
        }
        checkStart();
        requireKeysOfAllSeals();
        if (lastSeq < from) {
            throw new Fault("%s: the log ends with record %d, and lacks record %d, which --from names"
                    .formatted(new LogLines.Place(lastFile, lastLine), lastSeq, from));
        }
        for (Hole hole : holes) {
            doubts.add("%s: %s %s before this line, so no later seal vouches for the older files, up to %s"
                    .formatted(
                            hole.place,
                            ChainBreak.records(hole.chainBreak.lastSeq() + 1, hole.nextSeq - 1),
                            hole.nextSeq <= from ? "left out" : "deleted by retention",
                            hole.chainBreak.before()));
        }
        if (seal == null) {
            doubts.add(
                    0,
                    "the log is unsealed: records %d to %d are chained, but anyone can chain records. The gate had no --audit-key, or has not come to seal them"
                            .formatted(firstSeq, lastSeq));
        } else if (!stopped || stray != null || !terminated) {
            doubts.add(
                    0,
                    "it is whole up to the seal at %s, of %s. %s, so the gate is running, or has crashed, or the end was cut off after %s"
                            .formatted(
                                    seal.place(),
                                    seal.time(),
                                    seal.seq() == lastSeq
                                            ? "No closing seal follows"
                                            : "%,d unsealed records follow".formatted(lastSeq - seal.seq()),
                                    new LogLines.Place(lastFile, lastLine)));
        }
        return doubts.isEmpty()
                ? result(
                        Verification.Outcome.WHOLE,
                        "records %d to %d, sealed when the gate stopped at %s"
                                .formatted(
                                        firstSeq, lastSeq, requireNonNull(seal).time()))
                : result(Verification.Outcome.PARTLY_SEALED, doubts.remove(0));
    }

    private void requireKeysOfAllSeals() {
        SealTrail.Seal unchecked = seals.unchecked();
        if (unchecked != null) {
            throw new Fault(
                    "%s: this seal is by the key %s, which was not given; if the gate's key was changed, give both"
                            .formatted(unchecked.place(), Words.quote(unchecked.key())));
        }
    }

    private void checkStart() {
        long missing = firstSeq - 1;
        if (missing > 0 && missing <= seals.deletedUpTo()) {
            notes.add(0, ChainBreak.records(1, missing) + " deleted by retention");
        } else if (firstSeq > from && missing <= seals.claimedDeletedUpTo()) {
            doubts.add("%s deleted by retention, but only by the word of a run that did not seal that"
                    .formatted(ChainBreak.records(Math.max(from, seals.deletedUpTo() + 1), missing)));
        } else if (firstSeq > from) {
            lacksStart = true;
            throw new Fault(
                    "%s: a file is missing, or lines at this one's start: %s before this line, and retention has not deleted them. If they are kept elsewhere, give --from %d"
                            .formatted(
                                    first,
                                    ChainBreak.records(Math.max(from, seals.claimedDeletedUpTo() + 1), missing),
                                    firstSeq));
        }
    }

    private void note(String text) {
        note(MAX_NOTES, text);
    }

    private void note(int limit, String text) {
        if (notes.size() < limit) {
            notes.add(text);
        } else {
            notesLeftOut++;
        }
    }

    private Verification result(Verification.Outcome outcome, String finding) {
        List<String> all = new ArrayList<>(doubts);
        all.addAll(notes);
        if (notesLeftOut > 0) {
            all.add(notesLeftOut + " more notes are left out");
        }
        return new Verification(outcome, finding, all);
    }
}
