package dev.mongogate.server.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.audit.LogArchive;
import dev.mongogate.server.audit.LogLock;
import dev.mongogate.server.audit.RotatingFile;
import dev.mongogate.server.audit.RunMarker;
import dev.mongogate.server.audit.Sink;
import dev.mongogate.server.audit.TestLog;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.KeyPairGenerator;
import java.time.Clock;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What {@code verify} tells apart from tampering, and its bad input. */
class VerifyTest {
    private static final String OLD_RECORD =
            "{\"atype\":\"logout\",\"ts\":{\"$date\":\"2026-12-21T10:44:59.703+00:00\"},\"param\":{},\"result\":0}\n";

    @TempDir
    Path folder;

    private TestLog log;

    @BeforeEach
    void makeKeys() throws Exception {
        log = new TestLog(folder);
    }

    @Test
    void filesMayComeInAnyOrderAndUnderAnyName() throws IOException {
        log.start(2000).write(30).stop();
        List<Object> renamed = new ArrayList<>();
        for (Path file : log.files()) {
            renamed.add(Files.copy(file, folder.resolve("part-" + (char) ('z' - renamed.size()))));
        }
        Collections.swap(renamed, 0, 2);
        renamed.addAll(0, List.of("verify", "--key", log.publicKey));

        assertThat(Run.of(renamed.toArray()).out()).startsWith("whole: records 1 to");
        assertThat(verify(1, log.file)).contains("a file is missing", "--from ");
        assertThat(verify(0, "--from", verify(1, log.file).replaceFirst("(?s).*--from (\\d+).*", "$1"), log.file))
                .startsWith("whole");
        assertThat(verify(1, "--from", 1000, log.folder)).contains("lacks record 1000");
    }

    @Test
    void aRunningGateAndACutAtASealAreSealedOnlySoFar() throws IOException {
        log.start(1 << 20).write(3).seal();
        assertThat(verify(3)).contains("whole up to the seal at " + log.file + ":5", "No closing seal follows");
        log.write(2);
        assertThat(verify(3)).contains("2 unsealed records follow", "cut off after " + log.file + ":7");
        log.stop();
        verify(0);
    }

    @ParameterizedTest(name = "it ends {0} bytes after a whole line")
    @CsvSource({"0, false", "-1, false", "40, true"})
    void aCrashIsNoTampering(int written, boolean torn) throws IOException {
        log.start(1 << 20).write(3).seal().write(3).crash();
        cut(Math.max(0, -written));
        Files.writeString(log.file, OLD_RECORD.substring(0, Math.max(0, written)), StandardOpenOption.APPEND);
        verify(3);

        log.start(1 << 20).write(1).stop();

        assertThat(verify(0)).contains("the gate had crashed", "left unsealed by an earlier run");
        assertThat(verify(0).contains("a crash has torn this line")).isEqualTo(torn);
    }

    @Test
    void manyCrashesDoNotHideWhichRecordsALaterRunSealed() throws IOException {
        for (int run = 0; run < 27; run++) {
            log.start(1 << 20).write(1).crash();
        }
        log.start(1 << 20).stop();

        assertThat(verify(0).lines().filter(line -> line.contains("left unsealed")))
                .hasSize(27);
    }

    @Test
    void whatIsCutOrAddedWhileTheGateIsDownIsNotSealedOver() throws Exception {
        log.start(1 << 20).write(5).stop();
        Files.write(log.file, Files.readAllLines(log.file).subList(0, 3));
        log.start(1 << 20).stop();
        assertThat(verify(1)).contains(log.file + ":4: records 4 to 7 were removed");

        log = new TestLog(folder).start(1 << 20).write(1).stop();
        Files.writeString(log.file, OLD_RECORD, StandardOpenOption.APPEND);
        log.start(1 << 20).stop();
        assertThat(verify(1)).contains(log.file + ":4: this line was added");
    }

    @ParameterizedTest(name = "with the marker forged too: {0}")
    @CsvSource({"false, 1, this line was added", "true, 3, by the word of a run that did not seal that"})
    void aRunThatIsForgedWhileTheGateIsDownCannotExplainMissingFiles(boolean withMarker, int status, String words)
            throws Exception {
        log.start(2000).write(30).stop();
        Path marker = log.folder.resolve(".mongogate-run-1");
        byte[] honest = Files.readAllBytes(marker);
        List<Path> old = log.files();
        log.start(new RotatingFile(log.file, 1 << 20), new TestLog(folder).privateKey)
                .claimRetention(1000)
                .stop();
        for (Path file : old.subList(0, old.size() - 1)) {
            Files.delete(file);
        }
        if (!withMarker) {
            Files.write(marker, honest);
        }

        log.start(1 << 20).stop();

        assertThat(verify(status)).contains(words);
    }

    @ParameterizedTest(name = "the run between crashed: {0}")
    @CsvSource({"false", "true"})
    void anOldMarkerYieldsToALogThatTheKeyHasSealed(boolean crashed) throws IOException {
        log.start(2000).write(3).stop();
        Path marker = log.folder.resolve(".mongogate-run-1");
        byte[] backup = Files.readAllBytes(marker);
        log.start(2000).write(3).seal().write(1);
        if (crashed) {
            log.crash();
        } else {
            log.stop();
        }
        Files.write(marker, backup);

        log.start(2000).stop();

        verify(0);
    }

    @Test
    void gatesThatShareAFolderFindTheirOwnMarkersInAnyOrder() throws Exception {
        Path second = log.folder.resolve("second.jsonl");
        RotatingFile other = new RotatingFile(second, 1 << 20);
        try (RunMarker first = RunMarker.open(log.folder, other)) {
            log.start(1 << 20).write(1).stop();
        }
        log.start(1 << 20).write(3);
        Path marker = log.folder.resolve(".mongogate-run-2");
        assertThat(marker).content().startsWith("open");
        byte[] running = Files.readAllBytes(marker);
        log.crash();
        Files.write(marker, running);

        log.start(other, log.privateKey).stop().start(1 << 20).stop();

        assertThat(verify(0, log.file)).contains("the gate had crashed");
        assertThat(verify(0, second)).hasLineCount(1);
    }

    @Test
    void aSecondGateIsKeptOutOfASealedLog() throws IOException {
        log.start(2000).stop();
        try (Closeable first = LogLock.take(log.file, true)) {
            assertThat(Run.of("serve", "--backend", "embedded", "--state-dir", folder, "--audit-log", log.file)
                            .err())
                    .contains("another gate writes it");
        }
        verify(0);
    }

    @Test
    void otherReadersWarnOfAMissingFileAndOfTwoGates() throws IOException {
        log.start(2000).write(30).stop();
        Files.writeString(log.folder.resolve("audit.jsonl.sha256"), "checksums\n");
        verify(0);
        Files.delete(log.files().get(1));
        Files.copy(log.file, log.folder.resolve("second.jsonl"));

        assertThat(Run.of("report", log.folder, "--out", folder.getRoot()).err())
                .contains("is a folder");
        assertThat(Run.of("learn", log.folder).err()).contains("records are missing from the middle of the log");
        assertThat(Run.of("who-can", "--at", "now", "--log", log.folder, "find", "a.b")
                        .err())
                .contains("has the logs audit.jsonl and second.jsonl");
    }

    @ParameterizedTest(name = "in {0}")
    @CsvSource({"UTF-8", "UTF-16"})
    void aFolderIsNotWholeWithAddedRecordsThatOtherCommandsRead(Charset charset) throws IOException {
        log.start(2000).write(3).stop();
        Files.writeString(log.folder.resolve("audit.jsonl.more"), " " + OLD_RECORD, charset);

        assertThat(verify(2)).contains("audit.jsonl.more:1: this is not an access log as mongogate writes it");
    }

    @Test
    void aStreamGoesOnFromTheMarkerAndSaysWhatACrashMayHaveTaken() throws IOException {
        Path copy = folder.resolve("collected");
        Path marker = log.folder.resolve(".mongogate-run-1");
        List<byte[]> markerInMidWrite = new ArrayList<>();
        Sink stream = new Sink() {
            @Override
            public void write(ByteBuffer lines) throws IOException {
                markerInMidWrite.add(Files.readAllBytes(marker));
                try (FileChannel out = FileChannel.open(copy, StandardOpenOption.CREATE, StandardOpenOption.APPEND)) {
                    out.write(lines);
                }
            }

            @Override
            public void reopen() {}

            @Override
            public void close() {}
        };
        log.start(stream, log.privateKey)
                .write(2)
                .stop()
                .start(stream, log.privateKey)
                .write(2);
        byte[] arrived = Files.readAllBytes(copy);
        markerInMidWrite.clear();
        log.write(1).stop();
        verify(0, copy);

        Files.write(copy, arrived);
        Files.write(marker, markerInMidWrite.get(0));
        log.start(stream, log.privateKey).stop();

        assertThat(verify(3, copy))
                .contains("record 8 was lost in a crash, or cut off after it", "records 5 to 7 were never sealed");
        List<String> lines = new ArrayList<>(Files.readAllLines(copy));
        lines.remove(6);
        assertThat(verify(1, Files.write(copy, lines))).contains("removed");
    }

    @Test
    void anEarlierReleasesLogIsUnsealedAndStaysSoBeforeTheChain() throws IOException {
        Files.createDirectories(log.folder);
        Files.writeString(log.file, OLD_RECORD.repeat(3));
        assertThat(verify(3)).contains("the log is unsealed");

        log.start(1 << 20).write(1).stop();

        assertThat(verify(3)).contains("3 lines from " + log.file + ":1 on", "unsealed");
    }

    @Test
    void aLogWithoutAKeyIsUnsealed() throws IOException {
        log.start(new RotatingFile(log.file, 2000), null).write(30).stop();

        assertThat(verify(3)).contains("the log is unsealed: records 1 to 31 are chained");
    }

    @Test
    void aNewKeyVouchesForWhatTheOldOneSealed() throws Exception {
        TestLog other = new TestLog(folder);
        log.start(1 << 20).write(1).stop();
        assertThat(Run.of("verify", "--key", other.publicKey, log.folder))
                .matches(run -> run.status() == 2 && run.err().contains("the log is sealed by the key"));

        log.start(new RotatingFile(log.file, 1 << 20), other.privateKey)
                .write(1)
                .stop();

        assertThat(verify(1)).contains("which was not given");
        assertThat(verify(0, "--key", other.publicKey, log.folder)).hasLineCount(1);
        assertThat(Run.of("verify", "--key", other.publicKey, log.folder).out())
                .startsWith("whole")
                .contains("were not checked");
    }

    @Test
    void eachGatesLogInAFolderIsCheckedByItself() throws IOException {
        log.start(2000).write(30).stop();
        Path second = log.folder.resolve("second.log");
        log.start(new RotatingFile(second, 1 << 20), log.privateKey).write(2).stop();
        assertThat(verify(0)).hasLineCount(2);

        Files.writeString(second, Files.readString(second).replace("hr.c31", "hr.c13"));

        assertThat(verify(1)).contains("second.log: NOT WHOLE: " + second + ":2: this line was changed");
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({"audit.jsonl.1", "audit.jsonl.old", "audit.jsonl.2026-12-21T10-00-00", "audit-20261221.jsonl"})
    void aFileThatAnOutsideToolRotatedBelongsToItsLog(String name) throws IOException {
        log.start(2000).write(15);
        Path moved = Files.move(log.file, log.folder.resolve(name));
        log.write(15).stop();

        assertThat(verify(0)).hasLineCount(1);
        assertThat(Run.of("learn", log.folder).err()).doesNotContain("missing");
        for (Path given : name.startsWith("audit.") ? List.of(log.folder, log.file) : List.of(log.folder)) {
            assertThat(Run.of("who-can", "--at", "now", "--log", given, "find", "a.b")
                            .err())
                    .startsWith("mongogate: the log has no record of the accounts");
        }
        Files.writeString(moved, Files.readString(moved).replace("hr.c15", "hr.c51"));
        verify(1);
    }

    @Test
    void gatesAreToldApartWhenTheirLogsEndInANumberOrAreNamedOneByOne() throws IOException {
        for (String name : List.of("gate-1", "gate-2", "gate-3")) {
            Path file = log.folder.resolve(name);
            log.start(new RotatingFile(file, 2000), log.privateKey)
                    .write(name.equals("gate-1") ? 30 : 1)
                    .stop();
        }
        LogLock.take(log.folder.resolve("gate-2"), true).close();
        LogLock.take(log.folder.resolve("gate-3"), true).close();

        assertThat(verify(0)).hasLineCount(3).startsWith("gate-1: whole");
        assertThat(verify(0, log.files().toArray())).hasLineCount(3);
        Path elsewhere = Files.copy(log.folder.resolve("gate-2"), folder.resolve("gate-1"));
        assertThat(verify(1, log.folder, elsewhere)).contains("check each by itself");
    }

    @Test
    void aDamagedGzipFileIsNamedByEveryReader() throws IOException {
        log.start(4000).write(60);
        log.archive(new LogArchive.Retention(4000, null, null, true), Clock.systemUTC())
                .stop();
        verify(0);
        Path gzip = log.files().get(1);
        byte[] whole = Files.readAllBytes(gzip);
        byte[] flipped = whole.clone();
        flipped[whole.length / 2] ^= 4;

        for (byte[] damaged :
                List.of(Arrays.copyOf(whole, whole.length + 5), Arrays.copyOf(whole, whole.length - 20), flipped)) {
            Files.write(gzip, damaged);
            assertThat(verify(2)).startsWith(gzip + ": the gzip file is damaged");
        }
        assertThat(Run.of("learn", log.folder).err()).startsWith(gzip + ": the gzip file is damaged");
        Files.write(gzip, Arrays.copyOf(whole, whole.length - 20));
        assertThat(Run.of("learn", log.folder).err()).contains("the gzip file " + gzip + " is damaged");
    }

    @Test
    void aKeyOfTheWrongKindGetsTheCommandThatMakesTheRightOne() throws Exception {
        log.start(2000).stop();
        Path curve = TestLog.pem(
                folder.resolve("ec.key"),
                "PRIVATE KEY",
                KeyPairGenerator.getInstance("EC")
                        .generateKeyPair()
                        .getPrivate()
                        .getEncoded());
        Path garbage = TestLog.pem(folder.resolve("bad.key"), "PRIVATE KEY", new byte[] {1, 2, 3});
        Path empty = TestLog.pem(folder.resolve("empty.key"), "PRIVATE KEY", new byte[0]);

        assertThat(Run.of("verify", "--key", log.privateKey, log.folder).err())
                .contains("has no PEM public key", "openssl pkey");
        assertThat(Run.of("verify", "--key", folder.resolve("none"), log.folder).err())
                .contains("no such file");
        for (Path key : List.of(curve, garbage, empty, log.publicKey)) {
            Run serve = Run.of("serve", "--backend", "embedded", "--state-dir", log.folder, "--audit-key", key);
            assertThat(serve.status()).isEqualTo(2);
            assertThat(serve.err()).startsWith(key + ": ").contains("openssl genpkey");
        }
    }

    @Test
    void aCopyWithOtherLineEndsOrAnotherKindOfFileIsNotCalledUnsealed() throws IOException {
        log.start(1 << 20).write(2).stop();

        assertThat(verify(
                        1,
                        Files.writeString(
                                folder.resolve("crlf"),
                                Files.readString(log.file).replace("\n", "\r\n"))))
                .contains("line ends");
        assertThat(verify(2, log.publicKey)).contains("this is not an access log");
    }

    private void cut(int bytes) throws IOException {
        try (FileChannel file = FileChannel.open(log.file, StandardOpenOption.WRITE)) {
            file.truncate(file.size() - bytes);
        }
    }

    private String verify(int status, Object... arguments) {
        List<Object> all = new ArrayList<>(List.of("verify", "--key", log.publicKey));
        all.addAll(arguments.length == 0 ? List.of(log.folder) : List.of(arguments));
        Run run = Run.of(all.toArray());
        assertThat(run.status()).as(run.toString()).isEqualTo(status);
        return run.out() + run.err();
    }
}
