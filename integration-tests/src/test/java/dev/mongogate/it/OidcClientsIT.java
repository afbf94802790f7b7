package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.MongoCredential;
import com.mongodb.client.ClientSession;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Real drivers, with tokens from npm's oidc-provider. {@link SignOnPageIT} has mongosh and its browser. */
@OnEachVersion
class OidcClientsIT {

    @RegisterExtension
    final Scene scene = new Scene();

    private final List<Instant> expiries = new CopyOnWriteArrayList<>();
    private String issuer;
    private Proxy proxy;

    @BeforeEach
    void start() throws IOException {
        Path library = Installed.nodePackage("oidc", "oidc-provider");
        Child provider = new Child(scene.folder, Child.freePort());
        provider.start(List.of(
                "node",
                Installed.CLIENT_SCRIPTS.resolve("oidc-provider.mjs").toString(),
                library.toString(),
                String.valueOf(provider.port)));
        scene.keep(provider);
        issuer = "http://" + provider.address();
        Path policy = scene.file("policy.yaml", """
                identity:
                  oidc:
                    - {issuer: "%s", audience: mongodb, authNamePrefix: corp, authorizationClaim: groups, clientId: mongosh}
                roles:
                  - {role: corp/analysts, db: admin, roles: [{role: read, db: shop}]}
                  - {role: corp/clerks, db: admin, roles: [{role: readWrite, db: shop}]}
                """.formatted(issuer));
        proxy = scene.proxy(scene.keep(new ReplicaSet(scene.folder, "rs", 1)).uri(), "--policy", policy);
    }

    @Test
    void theJavaDriverKeepsItsCursorAndTransactionAcrossExpiries() throws Exception {
        MongoClient client = scene.keep(MongoClients.create(MongoClientSettings.builder()
                .applyConnectionString(new ConnectionString("mongodb://" + proxy.address()))
                .credential(MongoCredential.createOidcCredential(null)
                        .withMechanismProperty(MongoCredential.OIDC_CALLBACK_KEY, (MongoCredential.OidcCallback)
                                context -> newToken()))
                .build()));
        MongoCollection<Document> items = client.getDatabase("shop").getCollection("java");
        items.insertMany(IntStream.rangeClosed(1, 3)
                .mapToObj(id -> new Document("_id", id))
                .toList());
        MongoCursor<Document> cursor = items.find().batchSize(1).cursor();
        cursor.next();
        ClientSession session = scene.keep(client.startSession());
        session.startTransaction();
        items.insertOne(session, new Document("_id", 4));
        outlastToken();
        items.insertOne(session, new Document("_id", 5));
        assertThat(cursor.next()).isEqualTo(new Document("_id", 2));
        session.commitTransaction();

        outlastToken();
        session.startTransaction();
        items.insertOne(session, new Document("_id", 6));
        session.commitTransaction();
        assertThat(items.countDocuments()).isEqualTo(6);
        assertAskedForNewTokens();
    }

    @Test
    void theNodeDriverDoesToo() throws Exception {
        String driver = Installed.nodePackage(Mongosh.speaksTo(proxy) ? "mongosh" : "oidc", "mongodb")
                .toString();
        assertThat(Child.run(
                        scene.folder,
                        "node",
                        Installed.CLIENT_SCRIPTS.resolve("oidc-node.js").toString(),
                        driver,
                        proxy.address(),
                        issuer))
                .isEqualTo("passed\n");
        assertAskedForNewTokens();
    }

    private void assertAskedForNewTokens() throws IOException {
        proxy.stop();
        assertThat(proxy.records())
                .filteredOn(record -> record.getInt32("result").getValue() == 391)
                .hasSizeGreaterThanOrEqualTo(2);
    }

    private void outlastToken() {
        Eventually.holds("the token runs out", () -> expiries.stream().allMatch(Instant.now()::isAfter));
    }

    private MongoCredential.OidcCallbackResult newToken() {
        HttpRequest request = HttpRequest.newBuilder(URI.create(issuer + "/token"))
                .version(HttpClient.Version.HTTP_1_1)
                .header(
                        "Authorization",
                        "Basic " + Base64.getEncoder().encodeToString("billing:secret".getBytes(UTF_8)))
                .header("Content-Type", "application/x-www-form-urlencoded")
                .POST(HttpRequest.BodyPublishers.ofString("grant_type=client_credentials"))
                .build();
        BsonDocument answer = BsonDocument.parse(HttpClient.newHttpClient()
                .sendAsync(request, HttpResponse.BodyHandlers.ofString())
                .join()
                .body());
        expiries.add(Instant.now().plusSeconds(answer.getNumber("expires_in").longValue()));
        return new MongoCredential.OidcCallbackResult(
                answer.getString("access_token").getValue());
    }
}
