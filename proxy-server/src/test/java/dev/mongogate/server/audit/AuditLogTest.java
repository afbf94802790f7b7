package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.text.TextFile;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(30)
class AuditLogTest implements Sink {
    private final ByteArrayOutputStream written = new ByteArrayOutputStream();
    private final CountDownLatch unblocked = new CountDownLatch(1);
    private volatile boolean broken;

    @Test
    void aSlowDiskSlowsClientsAndLosesNothing() throws Exception {
        AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, false, RunMarker.NONE);
        int sent = 0;
        while (!log.isBacklogged()) {
            log.append(line(sent++));
        }
        unblocked.countDown();
        await(() -> !log.isBacklogged());
        log.close();
        assertThat(lines())
                .isEqualTo(IntStream.range(0, sent).mapToObj(String::valueOf).toList());
    }

    @Test
    void aBrokenDiskBlocksCommandsUntilTheRecordsAreWritten() throws Exception {
        AuditLog log = breakWithOneRecord(false);
        assertThat(log.blockage()).contains("disk full");
        broken = false;
        await(() -> log.blockage() == null);
        log.close();
        assertThat(lines()).containsExactly("1");
    }

    @Test
    void carryingOnCountsTheGapAndNotesIt() throws Exception {
        AuditLog log = breakWithOneRecord(true);
        assertThat(log.blockage()).isNull();
        broken = false;
        await(() -> !log.isFailing());
        log.append(line(2));
        log.close();
        assertThat(log.droppedRecords()).isEqualTo(1);
        assertThat(BsonDocument.parse(lines().get(0)).getDocument("param"))
                .isEqualTo(BsonDocument.parse("{lostRecords: 1}"));
        assertThat(lines().get(1)).isEqualTo("2");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void recordsLostAtExitAreCountedByTheFirstRunThatCanWrite(boolean carriesOn, @TempDir Path folder)
            throws Exception {
        unblocked.countDown();
        broken = true;
        for (int records : List.of(5, 2)) {
            AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, carriesOn, RunMarker.open(folder));
            IntStream.range(0, records).forEach(number -> log.append(line(number)));
            log.close();
            assertThat(log.lostRecordsAtExit()).isTrue();
        }
        broken = false;
        for (int run = 0; run < 2; run++) {
            AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, carriesOn, RunMarker.open(folder));
            log.close();
            assertThat(log.lostRecordsAtExit()).isFalse();
        }

        assertThat(lines())
                .singleElement()
                .asString()
                .contains("\"auditGap\"", "\"lostRecords\":7,")
                .doesNotContain("uncounted");
    }

    @Test
    void gatesThatShareAFolderKeepTheirMarkersApart(@TempDir Path folder) throws IOException {
        try (RunMarker killed = RunMarker.open(folder)) {
            killed.leave(new RunMarker.Gap(3, true));
            try (RunMarker other = RunMarker.open(folder)) {
                assertThat(other.inherited()).isEqualTo(RunMarker.Gap.NONE);
            }
        }
        try (RunMarker next = RunMarker.open(folder)) {
            assertThat(next.inherited()).isEqualTo(new RunMarker.Gap(3, true));
        }
    }

    @Test
    void aFileThatIsMovedReplacedOrDeletedIsOpenedAgain(@TempDir Path folder) throws IOException {
        Path file = folder.resolve("audit.jsonl");
        try (RotatingFile sink = new RotatingFile(file, 1000, 2)) {
            sink.write(UTF_8.encode("a\n"));
            Path moved = Files.move(file, folder.resolve("moved"));
            Files.createFile(file);
            sink.write(UTF_8.encode("b\n"));
            assertThat(moved).content().isEqualTo("a\n");
            assertThat(file).content().isEqualTo("b\n");
            Files.delete(file);
            sink.write(UTF_8.encode("c\n"));
            assertThat(file).content().isEqualTo("c\n");
        }
    }

    @Test
    void rotatesAtLineEndsAndKeepsOnlyItsOwnNewest(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("audit.jsonl"), "torn");
        Path foreign = Files.writeString(folder.resolve("audit.jsonl.backup"), "");
        try (RotatingFile sink = new RotatingFile(file, 8, 2)) {
            assertThat(file).content().isEqualTo("torn\n");
            sink.write(ByteBuffer.wrap("aaa\nbbb\nccc\nlonger than all\nddd\n".getBytes(UTF_8)));
        }
        try (Stream<Path> files = Files.list(folder)) {
            assertThat(files.sorted().map(TextFile::read)).containsExactly("ddd\n", "ccc\n", "longer than all\n", "");
        }
        assertThat(foreign).exists();
    }

    @Test
    void anyTextStaysOneJsonString() {
        String text = "a\"\\\n\r\0\u001b\u0085\u2028é€😀\"},{";
        String json =
                new String(new JsonBuffer().raw("{\"v\":").string(text).raw("}").toArray(), UTF_8);
        assertThat(json).doesNotContainPattern("[\\p{Cc}\u2028]");
        assertThat(BsonDocument.parse(json).getString("v").getValue()).isEqualTo(text);
    }

    @ParameterizedTest(name = "{0} of {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        SHAPE | {find: 'a', filter: {pin: {$in: [1, 2, 3, 4]}}}              | {find: '?string', filter: {pin: {$in: ['?int32', '?int32', '?int32', '...']}}}
        FULL  | {find: 'a', filter: {at: {$date: 5}}, lsid: {}}              | {find: 'a', filter: {at: {$date: 5}}}
        FULL  | {explain: {createUser: 'a', pwd: 'secret'}}                  | {explain: {createUser: 'a', pwd: 'xxx'}}
        FULL  | {hello: 1, speculativeAuthenticate: {payload: 'secret'}}     | {hello: 1, speculativeAuthenticate: 'xxx'}
        FULL  | {saslContinue: 1, payload: 'secret'}                         | {saslContinue: '?int32', payload: 'xxx'}
        FULL  | {update: 'a', u: {'credentials.SCRAM-SHA-1.salt': 'secret'}} | {update: 'a', u: {'credentials.SCRAM-SHA-1.salt': 'xxx'}}
        """)
    void argumentsNeverShowSecrets(Arguments.Detail detail, String command, String expected) {
        byte[] rendered = Arguments.render(Command.of("shop", BsonDocument.parse(command)), List.of(), detail);
        assertThat(BsonDocument.parse(new String(rendered, UTF_8))).isEqualTo(BsonDocument.parse(expected));
    }

    @Override
    public void write(ByteBuffer lines) throws IOException {
        try {
            unblocked.await();
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        }
        if (broken) {
            throw new IOException("disk full");
        }
        Channels.newChannel(written).write(lines);
    }

    @Override
    public void reopen() {}

    @Override
    public void close() {}

    private AuditLog breakWithOneRecord(boolean carriesOn) throws InterruptedException {
        unblocked.countDown();
        broken = true;
        AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, carriesOn, RunMarker.NONE);
        log.append(line(1));
        await(log::isFailing);
        return log;
    }

    private List<String> lines() {
        return written.toString(UTF_8).lines().toList();
    }

    private static JsonBuffer line(int number) {
        return new JsonBuffer().number(number).raw("\n");
    }

    private static void await(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            Thread.sleep(5);
        }
    }
}
