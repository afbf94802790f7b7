package dev.mongogate.server.listen;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** What a client said of itself in its first hello. */
public final class ClientInfo {
    /** The field of {@code clientMetadata} by which the backend's {@code $currentOp} shows whose connection it is. */
    public static final String OWNERS = "clientMetadata.mongogate.users";

    public static final String NAMES = "clientMetadata.mongogate.effectiveUsers";

    private static final int MAX_METADATA_BYTES = 512;
    private static final AtomicInteger NUMBERS = new AtomicInteger();
    private static final int MAX_APP_NAME_BYTES = 128;

    private static final int MAX_TAGGED_USERS = 2;

    private final int number = NUMBERS.incrementAndGet() & Integer.MAX_VALUE;
    private boolean introduced;
    private boolean loadBalanced;
    private @Nullable String appName;
    private @Nullable CompletableFuture<?> awaitedChange;
    private String driverName = "unknown";
    private String driverVersion = "unknown";

    public int number() {
        return number;
    }

    @Nullable
    public String appName() {
        return appName;
    }

    /** Whether it counts on the server to clean up after it. */
    public boolean isLoadBalanced() {
        return loadBalanced;
    }

    public void markLoadBalanced() {
        loadBalanced = true;
    }

    /** Notes that a hello of its monitor is being held. */
    public <T> CompletableFuture<T> awaiting(CompletableFuture<T> changes) {
        awaitedChange = changes;
        return changes;
    }

    /** Ends that wait for good, and says whether there was one. */
    public boolean stopAwaiting() {
        return awaitedChange != null && awaitedChange.cancel(false);
    }

    public void introduce(BsonDocument client) {
        if (introduced) {
            throw ErrorCode.CLIENT_METADATA_CANNOT_BE_MUTATED.error(
                    "The client metadata document may only be sent in the first hello");
        }
        introduced = true;
        appName = text(client, "application", "name", MAX_APP_NAME_BYTES);
        driverName = Objects.requireNonNullElse(text(client, "driver", "name", 40), driverName);
        driverVersion = Objects.requireNonNullElse(text(client, "driver", "version", 20), driverVersion);
    }

    /** The metadata for this client's backend connections. It is built anew, so the client cannot forge the tag. */
    public BsonDocument metadata(Caller caller, String address) {
        return metadata(caller, address, driverName, driverVersion);
    }

    /** For a connection that other clients of this user and application will borrow too. */
    public BsonDocument sharedMetadata(Caller caller) {
        return metadata(caller, "pool", "mongogate", "1");
    }

    private BsonDocument metadata(Caller caller, String address, String driver, String version) {
        BsonDocument metadata = new BsonDocument();
        if (appName != null) {
            metadata.append("application", new BsonDocument("name", new BsonString(appName)));
        }
        List<Identity> tagged =
                caller.identities().stream().limit(MAX_TAGGED_USERS).toList();
        BsonDocument tag = new BsonDocument("client", new BsonString(address))
                .append("users", Documents.array(tagged, each -> new BsonBinary(each.sessionOwner())));
        if (caller.isLoggedIn()) {
            tag.append("effectiveUsers", Name.toBsonArray(caller.users(), "user"));
        }
        metadata.append(
                        "driver",
                        new BsonDocument("name", new BsonString(driver)).append("version", new BsonString(version)))
                .append("os", new BsonDocument("type", new BsonString("unknown")))
                .append("mongogate", tag);
        // mongod takes no more. A long name, such as a certificate's, may need the room of what matters less.
        if (BsonView.encode(metadata).length > MAX_METADATA_BYTES) {
            metadata.append("driver", BsonDocument.parse("{name: '', version: ''}"));
            tag.remove("client");
        }
        if (BsonView.encode(metadata).length > MAX_METADATA_BYTES) {
            tag.remove("effectiveUsers");
        }
        return metadata;
    }

    private static @Nullable String text(BsonDocument client, String section, String key, int maxBytes) {
        if (!(client.get(section) instanceof BsonDocument part) || !(part.get(key) instanceof BsonString value)) {
            return null;
        }
        CharBuffer whole = CharBuffer.wrap(value.getValue());
        UTF_8.newEncoder().encode(whole, ByteBuffer.allocate(maxBytes), true);
        return value.getValue().substring(0, whole.position());
    }
}
