package dev.mongogate.server.audit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.text.TextFile;
import dev.mongogate.server.logfile.LogFiles;
import dev.mongogate.server.logfile.Verification;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.LongStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Rotation, compression and retention. */
class RotationTest {
    private static final Clock NOW = Clock.systemUTC();

    private TestLog log;

    @BeforeEach
    void makeKeys(@TempDir Path folder) throws Exception {
        log = new TestLog(folder);
    }

    @Test
    void eachFileEndsWithASealAndTheNumbersRunOnThroughRestarts() throws IOException {
        log.start(2000).write(30).stop().start(2000).write(30).stop();

        assertThat(log.files()).hasSizeGreaterThan(6).allSatisfy(file -> {
            assertThat(Files.size(file)).isLessThanOrEqualTo(2000);
            assertThat(Files.readAllLines(file)).last().asString().startsWith("{\"atype\":\"auditSeal\"");
        });
        List<Long> numbers = records().stream()
                .map(each -> each.getNumber("seq").longValue())
                .toList();
        assertThat(numbers)
                .isEqualTo(LongStream.rangeClosed(1, numbers.size()).boxed().toList());
    }

    @Test
    void aFileThatIsMovedReplacedOrDeletedIsOpenedAgain() throws IOException {
        log.start(10_000).write(1);
        Path moved = Files.move(log.file, log.folder.resolve("audit.jsonl.1"));
        Files.createFile(log.file);
        log.write(1);
        assertThat(moved).content().contains("hr.c1").doesNotContain("hr.c2");
        assertThat(log.file).content().hasLineCount(1).contains("hr.c2");
        assertThat(log.stop().verify().outcome()).isEqualTo(Verification.Outcome.WHOLE);

        log.start(10_000).write(1);
        Files.delete(log.file);
        log.write(1);
        assertThat(log.file).content().hasLineCount(1).contains("hr.c4");
        log.stop();
    }

    @ParameterizedTest(name = "left with {0} bytes")
    @CsvSource({"0, 1", "10, 1", "1900, 2"})
    void theSizeIsWhatAnotherProgramLeft(int left, int files) throws IOException {
        log.start(2000).write(4);
        Files.writeString(log.file, "a".repeat(left));
        log.write(6).stop();

        assertThat(log.files()).hasSize(files);
        assertThat(Files.readAllLines(log.file))
                .filteredOn(line -> line.startsWith("{"))
                .hasSize(7);
    }

    @Test
    void theCountKeepsTheNewestAndRecordsEachThatGoes() throws IOException {
        log.start(2000).write(60);
        List<Path> before = log.files();
        log.archive(new LogArchive.Retention(2000, 2, null, false), NOW).stop();

        assertThat(records())
                .filteredOn(each -> each.getString("atype").getValue().equals("auditRetention"))
                .map(each -> each.getDocument("param").getString("file").getValue())
                .isEqualTo(before.subList(0, before.size() - 3).stream()
                        .map(file -> file.getFileName().toString())
                        .toList());
        assertThat(log.files()).startsWith(before.get(before.size() - 3), before.get(before.size() - 2));
        assertThat(log.verify().outcome()).isEqualTo(Verification.Outcome.WHOLE);
        assertThat(log.verify().notes()).singleElement().asString().endsWith("deleted by retention");

        Files.delete(log.files().get(0));
        assertThat(log.verify().finding()).contains("a file is missing", "retention has not deleted them");
    }

    @Test
    void anOlderFileThatAnOutsideToolRotatedOutlivesRetentionAndIsNoTampering() throws IOException {
        log.start(2000).write(3);
        Path moved = Files.move(log.file, log.folder.resolve("audit.jsonl.1"));
        log.write(60)
                .archive(new LogArchive.Retention(2000, 2, null, false), NOW)
                .stop();

        assertThat(log.verify().outcome()).isEqualTo(Verification.Outcome.PARTLY_SEALED);
        assertThat(log.verify().finding()).contains("deleted by retention", "up to " + moved + ":4");

        Files.delete(LogFiles.rotated(log.file).get(0));
        assertThat(log.verify().outcome()).isEqualTo(Verification.Outcome.NOT_WHOLE);
        assertThat(log.verify().finding()).contains("a file is missing");
    }

    @Test
    void aFileGoesWhenItsTimeIsUpAndOnlyIfTheGateWroteIt() throws IOException {
        log.start(2000).write(30);
        int written = log.files().size();
        Path named = Files.writeString(LogFiles.rotatedAt(log.file, Instant.EPOCH), "someone's notes\n");
        Path copy = Files.copy(log.files().get(1), log.folder.resolve("audit.jsonl.backup"));
        Path link = Files.createSymbolicLink(LogFiles.rotatedAt(log.file, Instant.EPOCH.plusSeconds(1)), copy);
        LogArchive.Retention retention = new LogArchive.Retention(2000, null, Duration.ofDays(400), true);

        log.archive(retention, Clock.offset(NOW, Duration.ofDays(399)));
        assertThat(log.files()).filteredOn(LogFiles::isCompressed).hasSize(written - 1);
        List<Path> compressed =
                log.files().stream().filter(LogFiles::isCompressed).toList();
        log.archive(retention, Clock.offset(NOW, Duration.ofDays(401))).stop();

        assertThat(compressed).noneMatch(Files::exists);
        assertThat(List.of(named, copy, link)).allMatch(Files::exists);
    }

    @Test
    void aPeriodOfMinutesDeletesNothingAtTheStart() throws IOException {
        log.start(2000).write(30);
        List<Path> before = log.files();

        log.archive(
                        new LogArchive.Retention(2000, null, Duration.ofMinutes(13), false),
                        Clock.offset(NOW, Duration.ofDays(30)))
                .stop();

        assertThat(before).allMatch(Files::exists);
    }

    @Test
    void theChainGoesOnFromACompressedFile() throws IOException {
        log.start(2000).write(30).stop();
        Files.move(log.file, LogFiles.rotatedAt(log.file, Instant.now().plusSeconds(3600)));
        Files.delete(log.folder.resolve(".mongogate-run-1"));
        log.sink = new RotatingFile(log.file, 2000);
        log.archive(new LogArchive.Retention(2000, null, null, true), NOW).sink.close();

        log.start(2000).write(30).stop();

        assertThat(log.files()).anyMatch(LogFiles::isCompressed);
        assertThat(log.verify())
                .isEqualTo(new Verification(
                        Verification.Outcome.WHOLE, log.verify().finding(), List.of()));
    }

    @ParameterizedTest(name = "{0} files, {1} days")
    @CsvSource({
        "10, , 20 minutes of records; the limit is --audit-keep times, false",
        ", 1, 24 hours of records; the limit is --audit-keep-for, false",
        "10, 1, 20 minutes of records; the limit is --audit-keep times, true"
    })
    void theForecastGoesByTheRateOfTheFilesThatAreThere(Integer files, Integer days, String words, boolean tooShort)
            throws IOException {
        Files.createDirectories(log.folder);
        String start = "{\"atype\":\"a\",\"ts\":{\"$date\":\"" + Instant.now().minusSeconds(600) + "\"}";
        Files.writeString(log.file, start + " ".repeat(60_000 - start.length() - 2) + "}\n");
        log.start(1 << 20);
        LogArchive.Retention retention =
                new LogArchive.Retention(12_000, files, days == null ? null : Duration.ofDays(days), false);

        RetentionForecast forecast = new RetentionForecast(
                log.file, retention, new LogArchive(log.sink, retention, log.log, NOW), log.log, NOW);

        assertThat(forecast.describeAtStart()).contains("its present rate", words);
        assertThat(forecast.fallsShortAtStart()).isEqualTo(tooShort);
        double before = forecast.now().seconds();
        log.write(2000).stop();
        assertThat(forecast.now().seconds()).matches(after -> files == null ? after == before : after < before / 4);
    }

    private List<BsonDocument> records() {
        return log.files().stream()
                .flatMap(file -> TextFile.read(file).lines())
                .map(BsonDocument::parse)
                .toList();
    }
}
