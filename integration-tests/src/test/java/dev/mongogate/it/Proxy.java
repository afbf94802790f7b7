package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.mongogate.core.text.TextFile;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonDocument;

/** The packaged jar, serving. Closing it fails the test if it leaked a buffer or printed a stack trace. */
final class Proxy extends Child {
    static final Path JAR = Path.of(System.getProperty("gate.jar", "../proxy-server/target/mongogate.jar"))
            .toAbsolutePath();

    Proxy(Path parent, String backend, Object... flags) {
        this(parent, List.of(jdkTool("java")), backend, flags);
    }

    Proxy(Path parent, List<String> java, String backend, Object... flags) {
        super(parent, freePort());
        List<String> command = new ArrayList<>(java);
        if (!Boolean.getBoolean("gate.fast")) {
            command.addAll(List.of("-XX:TieredStopAtLevel=1", "-Dio.netty.leakDetection.level=paranoid"));
        }
        command.addAll(List.of("-XX:+UseSerialGC", "-jar", JAR.toString()));
        command.addAll(List.of("serve", "--listen", address(), "--admin-listen", "127.0.0.1:" + (port + 4)));
        if (!backend.isEmpty()) {
            command.addAll(List.of("--backend", backend));
        }
        command.addAll(List.of("--state-dir", folder.resolve("state").toString()));
        Arrays.stream(flags).map(String::valueOf).forEach(command::add);
        start(command);
    }

    MongoClient client(String user, String options) {
        return MongoClients.create("mongodb://" + (user.isEmpty() ? "" : user + "@") + address() + "/" + options);
    }

    /** Creates boss@admin, a root, under the localhost exception. */
    Wire firstAdmin() {
        Wire wire = new Wire(port);
        wire.must("admin", "{createUser: 'boss', pwd: 'pw', roles: ['root']}");
        return wire.loggedIn("boss", "admin");
    }

    /** Creates a user of shop with the password "pw", and logs in. */
    Wire user(Wire admin, String name, String roles) {
        admin.must("shop", "{createUser: '" + name + "', pwd: 'pw', roles: [" + roles + "]}");
        return new Wire(port).loggedIn(name, "shop");
    }

    /** The status, a space, and the body. */
    String get(String path, String... headers) {
        try {
            java.net.http.HttpResponse<String> response = java.net.http.HttpClient.newHttpClient()
                    .send(
                            java.net.http.HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + (port + 4) + path))
                                    .headers(headers.length == 0 ? new String[] {"Accept", "*/*"} : headers)
                                    .build(),
                            java.net.http.HttpResponse.BodyHandlers.ofString());
            return response.statusCode() + " " + response.body();
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    List<Path> logFiles() throws IOException {
        try (Stream<Path> files = Files.list(folder.resolve("state"))) {
            return files.filter(file -> file.getFileName().toString().startsWith("audit.jsonl"))
                    .toList();
        }
    }

    /** A gate that runs may be in the middle of a line, which is then left out. */
    List<BsonDocument> records() throws IOException {
        boolean running = process().isAlive();
        return logFiles().stream()
                .map(TextFile::read)
                .flatMap(text -> (running ? text.substring(0, text.lastIndexOf('\n') + 1) : text).lines())
                .map(BsonDocument::parse)
                .toList();
    }

    /** Without the gate's own events. */
    List<BsonDocument> recordsOfClients() throws IOException {
        return records().stream().filter(record -> record.containsKey("uuid")).toList();
    }

    /** Netty notices a leak only after a collection, at its next allocation. */
    void checkForLeaks() {
        try {
            run(folder, jdkTool("jcmd"), String.valueOf(process().pid()), "GC.run");
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
        get("/healthz");
    }

    @Override
    int stop() {
        checkForLeaks();
        return super.stop();
    }

    @Override
    public void close() {
        try {
            if (process().isAlive()) {
                checkForLeaks();
            }
        } finally {
            kill();
        }
        assertThat(output()).doesNotContain("LEAK", "\tat ");
    }
}
