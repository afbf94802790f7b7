package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.audit.LogArchive;
import dev.mongogate.server.audit.TestLog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.time.Clock;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Makes random edits to a sealed log of several files and runs. {@code -Dedits} says how many of each kind, and {@code -Dseed} which. */
class TamperingTest {
    private final Random random = new Random(Long.getLong("seed", 1));
    private TestLog log;
    private List<Path> files;
    private final List<List<String>> original = new ArrayList<>();

    enum Edit {
        CHANGE_A_BYTE,
        CHANGE_A_NAME,
        CHANGE_AND_CHAIN_ANEW,
        REMOVE_AND_CHAIN_ANEW,
        REMOVE_LINES,
        ADD_A_COPY,
        ADD_A_FORGERY,
        ADD_TEXT,
        MOVE_A_LINE,
        REMOVE_A_FILE,
        SWAP_FILES,
        CUT_THE_END
    }

    private record Place(int file, int line) {}

    @BeforeEach
    void write(@TempDir Path folder) throws Exception {
        log = new TestLog(folder).start(3000).write(40).seal().write(5).stop();
        log.start(3000).write(7).seal().write(40);
        log.archive(new LogArchive.Retention(3000, 5, null, false), Clock.systemUTC())
                .write(9)
                .stop();
        files = log.files();
        for (Path file : files) {
            original.add(Files.readAllLines(file, ISO_8859_1));
        }
    }

    @ParameterizedTest
    @EnumSource(Edit.class)
    void everyEditIsFoundAndItsPlaceNamed(Edit edit) throws Exception {
        assertThat(log.verify().outcome()).isEqualTo(Verification.Outcome.WHOLE);
        for (int round = Integer.getInteger("edits", 100); round > 0; round--) {
            List<List<String>> lines = new ArrayList<>();
            original.forEach(file -> lines.add(new ArrayList<>(file)));
            Place place = randomPlace();
            String words = apply(edit, lines, place);
            if (flat(lines).equals(flat(original))) {
                continue;
            }
            store(lines, edit == Edit.CUT_THE_END ? random.nextInt(100) : 0);

            Verification found = log.verify();

            String what = edit + " at " + place + ": " + found;
            boolean onlyTheEndIsGone = isPrefix(lines);
            assertThat(found.outcome())
                    .as(what)
                    .isIn(
                            onlyTheEndIsGone
                                    ? List.of(Verification.Outcome.PARTLY_SEALED, Verification.Outcome.NOT_WHOLE)
                                    : List.of(Verification.Outcome.NOT_WHOLE));
            if (words != null && isInside(place) && !onlyTheEndIsGone) {
                assertThat(found.finding())
                        .as(what)
                        .startsWith(files.get(place.file) + ":" + (place.line + 1) + ": ")
                        .contains(words);
            }
        }
    }

    /** Returns what the finding must say of that very line, if the edit lets it be told. */
    private String apply(Edit edit, List<List<String>> all, Place place) throws Exception {
        List<String> lines = all.get(place.file);
        String line = lines.get(place.line);
        switch (edit) {
            case CHANGE_A_BYTE -> {
                char[] text = line.toCharArray();
                int at = random.nextInt(text.length);
                text[at] ^= (char) (1 + random.nextInt(255));
                lines.set(place.line, new String(text));
                return text[at] == '\n' ? null : "changed";
            }
            case CHANGE_A_NAME, CHANGE_AND_CHAIN_ANEW -> lines.set(place.line, line.replace("hr.c", "hr.d"));
            case REMOVE_AND_CHAIN_ANEW -> lines.remove(line.contains("hr.c") ? line : "");
            case REMOVE_LINES -> {
                lines.subList(place.line, Math.min(lines.size(), place.line + 1 + random.nextInt(3)))
                        .clear();
                return place.line < lines.size() ? "removed" : null;
            }
            case ADD_A_COPY -> lines.add(place.line, pick());
            case ADD_A_FORGERY -> lines.add(place.line, line.replace("{\"atype\":\"", "{\"atype\":\"forged"));
            case ADD_TEXT -> lines.add(place.line, random.nextBoolean() ? "" : "{\"atype\":\"authCheck\"}");
            case MOVE_A_LINE -> {
                Place to = randomPlace();
                lines.remove(place.line);
                all.get(to.file).add(Math.min(to.line, all.get(to.file).size()), line);
            }
            case REMOVE_A_FILE -> lines.clear();
            case SWAP_FILES -> Collections.swap(all, place.file, random.nextInt(all.size()));
            case CUT_THE_END -> {
                lines.subList(place.line, lines.size()).clear();
                all.subList(place.file + 1, all.size()).forEach(List::clear);
            }
        }
        if (edit == Edit.CHANGE_AND_CHAIN_ANEW || edit == Edit.REMOVE_AND_CHAIN_ANEW) {
            chainAnew(all);
        }
        return edit == Edit.CHANGE_A_NAME
                ? "changed"
                : edit == Edit.ADD_A_FORGERY || edit == Edit.ADD_TEXT ? "added" : null;
    }

    /** As the manual describes the chain, and as anyone could without the key. */
    private void chainAnew(List<List<String>> all) throws Exception {
        String first = original.get(0).get(0);
        long seq = Long.parseLong(first.replaceFirst(".*\"seq\":(\\d+),.*", "$1"));
        String prev = first.replaceFirst(".*\"prev\":\"(\\w+)\"}", "$1");
        for (List<String> lines : all) {
            for (int i = 0; i < lines.size(); i++) {
                lines.set(
                        i, lines.get(i).replaceFirst("\"seq\":.*", "\"seq\":" + seq++ + ",\"prev\":\"" + prev + "\"}"));
                byte[] digest = MessageDigest.getInstance("SHA-256").digest((lines.get(i) + "\n").getBytes(ISO_8859_1));
                prev = HexFormat.of().formatHex(digest, 0, 16);
            }
        }
    }

    /** At a file's start a neighbour may be in another file, and the log's ends have only one. */
    private boolean isInside(Place place) {
        return place.line > 0 && place.line < original.get(place.file).size() - 1;
    }

    /** A closing seal that is no longer one is as good as cut off. */
    private boolean isPrefix(List<List<String>> lines) {
        List<String> left = flat(lines);
        List<String> all = flat(original);
        int kept = Math.min(left.size(), all.size() - 1);
        return left.size() <= all.size() && all.subList(0, kept).equals(left.subList(0, kept));
    }

    private static List<String> flat(List<List<String>> files) {
        return files.stream().flatMap(List::stream).toList();
    }

    private Place randomPlace() {
        int file = random.nextInt(files.size());
        return new Place(file, random.nextInt(original.get(file).size()));
    }

    private String pick() {
        Place place = randomPlace();
        return original.get(place.file).get(place.line);
    }

    private void store(List<List<String>> all, int bytesCut) throws IOException {
        for (int i = 0; i < files.size(); i++) {
            String text = all.get(i).isEmpty() ? "" : String.join("\n", all.get(i)) + "\n";
            boolean isLast = all.subList(i + 1, all.size()).stream().allMatch(List::isEmpty);
            if (text.isEmpty() && (i > 0 || !isLast)) {
                Files.deleteIfExists(files.get(i));
            } else {
                Files.writeString(
                        files.get(i),
                        text.substring(0, Math.max(0, text.length() - (isLast ? bytesCut : 0))),
                        ISO_8859_1);
            }
        }
    }
}
