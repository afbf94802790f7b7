package dev.mongogate.server.transport;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.mongodb.MongoCredential;
import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Opens a connection: the first hello, and a login if the backend has a shared account. */
public record Handshake(
        MemberConnection connection, @Nullable MongoCredential account, Executor workers) {
    private static final Set<Integer> SHUTTING_DOWN = Set.of(91, 11600, 11602);

    /** The backend did not take the gate's own login. */
    public static final class Refused extends CommandError {
        private static final long serialVersionUID = 1;

        Refused() {
            super(ErrorCode.OPERATION_FAILED, "mongogate cannot log in to its backend");
        }
    }

    public static BsonDocument ownMetadata() {
        return BsonDocument.parse("{driver: {name: 'mongogate', version: '1'}, os: {type: 'unknown'}}");
    }

    public CompletableFuture<MemberConnection> run(BsonDocument clientMetadata, long suspicions) {
        BsonDocument fields = new BsonDocument("client", clientMetadata);
        if (account == null) {
            return connection.check(fields, suspicions).thenApply(hello -> connection);
        }
        fields.append("saslSupportedMechs", new BsonString(account.getSource() + "." + account.getUserName()));
        return connection.check(fields, suspicions).thenCompose(hello -> logIn(requireNonNull(account), hello));
    }

    private CompletableFuture<MemberConnection> logIn(MongoCredential credential, BsonDocument hello) {
        boolean offers256 =
                hello.getArray("saslSupportedMechs", new BsonArray()).contains(new BsonString("SCRAM-SHA-256"));
        Mechanism chosen = credential.getMechanism() == null ? null : Mechanism.named(credential.getMechanism());
        Mechanism mechanism = chosen != null ? chosen : offers256 ? Mechanism.SCRAM_SHA_256 : Mechanism.SCRAM_SHA_1;
        ScramClient scram = new ScramClient(
                mechanism,
                requireNonNull(credential.getUserName()),
                new String(requireNonNull(credential.getPassword())));
        String db = credential.getSource();
        BsonDocument start = new BsonDocument("saslStart", new BsonInt32(1))
                .append("mechanism", new BsonString(mechanism.toString()));
        return step(db, start, scram.first())
                .thenCompose(challenge -> CompletableFuture.supplyAsync(() -> scram.prove(payload(challenge)), workers)
                        .thenComposeAsync(
                                proof -> step(db, following(challenge), proof),
                                connection.channel().eventLoop()))
                .thenCompose(signature -> {
                    scram.verify(payload(signature));
                    return Documents.flag(signature, "done", false)
                            ? CompletableFuture.completedFuture(signature)
                            : step(db, following(signature), "");
                })
                .thenApply(done -> connection);
    }

    private CompletableFuture<BsonDocument> step(String db, BsonDocument command, String payload) {
        return connection
                .ask(db, command.append("payload", new BsonBinary(payload.getBytes(UTF_8))))
                .thenApply(reply -> {
                    if (SHUTTING_DOWN.contains(
                            reply.getNumber("code", new BsonInt32(0)).intValue())) {
                        throw ErrorCode.HOST_UNREACHABLE.error("mongogate's backend is shutting down");
                    }
                    if (!Documents.isOk(reply)) {
                        throw new Refused();
                    }
                    return reply;
                });
    }

    private static BsonDocument following(BsonDocument reply) {
        return new BsonDocument("saslContinue", new BsonInt32(1))
                .append("conversationId", reply.getNumber("conversationId"));
    }

    private static String payload(BsonDocument reply) {
        return new String(reply.getBinary("payload").getData(), UTF_8);
    }
}
