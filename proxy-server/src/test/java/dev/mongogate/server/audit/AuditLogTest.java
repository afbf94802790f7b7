package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.server.Fakes;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.WritableByteChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(30)
class AuditLogTest implements Sink {
    private final ByteArrayOutputStream written = new ByteArrayOutputStream();
    private final CountDownLatch unblocked = new CountDownLatch(1);
    private final CountDownLatch writing = new CountDownLatch(1);
    private final List<Integer> linesAtSyncs = new CopyOnWriteArrayList<>();
    private volatile boolean syncs;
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
            AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, carriesOn, RunMarker.open(folder, this));
            IntStream.range(0, records).forEach(number -> log.append(line(number)));
            log.close();
            assertThat(log.lostRecordsAtExit()).isTrue();
        }
        broken = false;
        for (int run = 0; run < 2; run++) {
            AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, carriesOn, RunMarker.open(folder, this));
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
        try (RunMarker killed = RunMarker.open(folder, Sink.standardOutput())) {
            killed.leave(new RunMarker.Gap(3, true));
            try (RunMarker other = RunMarker.open(folder, Sink.standardOutput())) {
                assertThat(other.inherited()).isEqualTo(RunMarker.Gap.NONE);
            }
        }
        try (RunMarker next = RunMarker.open(folder, Sink.standardOutput())) {
            assertThat(next.inherited()).isEqualTo(new RunMarker.Gap(3, true));
        }
    }

    @Test
    void theGatesOwnEventsOutwaitABrokenDiskAndTheChainHasNoHole() throws Exception {
        AuditLog log = breakWithOneRecord(true);
        log.ownEvents("modeChange", List.of(new BsonDocument()));
        log.append(line(2));
        await(() -> log.droppedRecords() == 2);
        broken = false;
        log.close();

        assertThat(written.toString(UTF_8).lines().map(BsonDocument::parse))
                .map(each -> each.getString("atype").getValue()
                        + each.getNumber("seq").intValue())
                .containsExactly("auditGap1", "modeChange2");
    }

    @Test
    void thoseWhoWaitShareOneSyncAndHearOfAFailure() throws Exception {
        syncs = true;
        AuditLog log = new AuditLog(AuditLog.Level.ALL, null, this, false, RunMarker.NONE);
        log.append(line(0));
        CompletableFuture<Boolean> first = log.sync(false);
        writing.await();
        List<CompletableFuture<Boolean>> others = IntStream.range(1, 65)
                .mapToObj(number -> {
                    log.append(line(number));
                    return log.sync(false);
                })
                .toList();
        assertThat(first).isNotDone();

        unblocked.countDown();
        others.forEach(CompletableFuture::join);

        assertThat(linesAtSyncs).hasSizeBetween(1, 2).endsWith(65);
        broken = true;
        log.append(line(65));
        assertThat(Fakes.code(log.sync(false))).isEqualTo(96);
        log.close();
    }

    @Test
    void aStreamThatTakesHalfAWriteGetsTheRestAndNothingTwice() throws IOException {
        int[] room = {3};
        WritableByteChannel pipe = Channels.newChannel(written);
        WritableByteChannel narrow = new WritableByteChannel() {
            @Override
            public int write(ByteBuffer bytes) throws IOException {
                if (room[0]-- <= 0) {
                    throw new IOException("disk full");
                }
                return pipe.write(ByteBuffer.wrap(new byte[] {bytes.get()}));
            }

            @Override
            public boolean isOpen() {
                return true;
            }

            @Override
            public void close() {}
        };
        WholeWrites stream = new WholeWrites();

        stream.write(narrow, UTF_8.encode("first\n"));
        assertThatThrownBy(() -> stream.write(narrow, UTF_8.encode("second\n"))).hasMessage("disk full");
        room[0] = 100;
        stream.write(narrow, UTF_8.encode("second\n"));

        assertThat(lines()).containsExactly("first", "second");
    }

    @Test
    void anyTextStaysOneJsonString() {
        String text = "a\"\\\n\r\0\u001b\u0085\u2028é€😀\"},{";
        String json =
                new String(new JsonBuffer().raw("{\"v\":").string(text).raw("}").toArray(), UTF_8);
        assertThat(json).doesNotContainPattern("[\\p{Cc}\u2028]");
        assertThat(BsonDocument.parse(json).getString("v").getValue()).isEqualTo(text);
    }

    @Override
    public void write(ByteBuffer lines) throws IOException {
        writing.countDown();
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
    public boolean needsSync() {
        return syncs;
    }

    @Override
    public void sync() {
        linesAtSyncs.add(lines().size());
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

    /** Those of {@link #line} as their numbers alone. */
    private List<String> lines() {
        return written.toString(UTF_8)
                .lines()
                .map(line -> line.replaceFirst("^\\{\"n\":(\\d+),.*", "$1"))
                .toList();
    }

    private static JsonBuffer line(int number) {
        return new JsonBuffer().raw("{\"n\":").number(number).raw("}\n");
    }

    private static void await(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            Thread.sleep(5);
        }
    }
}
