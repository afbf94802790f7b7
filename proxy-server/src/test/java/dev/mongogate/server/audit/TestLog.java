package dev.mongogate.server.audit;

import dev.mongogate.server.logfile.LogFiles;
import dev.mongogate.server.logfile.LogSets;
import dev.mongogate.server.logfile.SealKey;
import dev.mongogate.server.logfile.Verification;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.time.Clock;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** A sealed log in a folder of its own, which a test writes without a gate. The keys come from the JDK. */
public final class TestLog {
    public final Path folder;
    public final Path file;
    public final Path privateKey;
    public final Path publicKey;
    RotatingFile sink;
    AuditLog log;
    private int records;

    public TestLog(Path parent) throws IOException, GeneralSecurityException {
        Path home = Files.createTempDirectory(parent, "log");
        this.folder = home.resolve("state");
        this.file = folder.resolve("audit.jsonl");
        KeyPair pair = KeyPairGenerator.getInstance("Ed25519").generateKeyPair();
        this.privateKey =
                pem(home.resolve("audit.key"), "PRIVATE KEY", pair.getPrivate().getEncoded());
        this.publicKey =
                pem(home.resolve("audit.pub"), "PUBLIC KEY", pair.getPublic().getEncoded());
    }

    public static Path pem(Path file, String label, byte[] der) throws IOException {
        return Files.writeString(
                file,
                "-----BEGIN %1$s-----\n%2$s\n-----END %1$s-----\n"
                        .formatted(label, Base64.getMimeEncoder().encodeToString(der)));
    }

    public TestLog start(long maxBytes) throws IOException {
        sink = new RotatingFile(file, maxBytes);
        return start(sink, privateKey);
    }

    /** Without a key it is not sealed. */
    public TestLog start(Sink target, Path key) throws IOException {
        log = new AuditLog(
                new AuditLog.Options(
                        AuditLog.Level.ALL, null, null, key == null ? null : SealKey.read(key), false, false, false),
                target,
                RunMarker.open(folder, target));
        log.ownEvents(
                "startup", List.of(key == null ? new BsonDocument() : new BsonDocument("sealKey", new BsonString(""))));
        return this;
    }

    /** Returns once they are in the file. */
    public TestLog write(int count) {
        for (int i = 0; i < count; i++) {
            log.append(Records.begin("authCheck")
                    .raw(",\"param\":{\"command\":\"find\",\"ns\":\"hr.c")
                    .number(++records)
                    .raw("\"},\"verdict\":\"allowed\"}\n"));
        }
        log.sync(false).join();
        return this;
    }

    public TestLog claimRetention(int lastSeq) {
        log.ownEvents("auditRetention", List.of(BsonDocument.parse("{lastSeq: " + lastSeq + "}")));
        return this;
    }

    public TestLog seal() {
        log.sync(true).join();
        return this;
    }

    public TestLog stop() {
        log.close();
        return this;
    }

    /** Leaves the folder as a crash at this moment would. */
    public TestLog crash() throws IOException {
        Path marker = folder.resolve(".mongogate-run-1");
        byte[] state = Files.readAllBytes(marker);
        byte[] live = Files.exists(file) ? Files.readAllBytes(file) : null;
        stop();
        Files.write(marker, state);
        if (live != null) {
            Files.write(file, live);
        }
        return this;
    }

    /** Looks at the rotated files once. */
    public TestLog archive(LogArchive.Retention retention, Clock clock) {
        new LogArchive(sink, retention, log, clock).close();
        return this;
    }

    /** The oldest first. */
    public List<Path> files() {
        return LogFiles.expand(folder).stream()
                .sorted(Comparator.comparing(each -> each.equals(file)))
                .toList();
    }

    public Verification verify() {
        return LogSets.verify(List.of(folder), List.of(SealKey.Public.read(publicKey)), 1)
                .get("audit.jsonl");
    }
}
