package dev.mongogate.core.model;

import java.net.InetAddress;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** One {@code authenticationRestrictions} list. It admits a connection if it is empty or any entry matches. */
public final class Restrictions {
    public static final Restrictions NONE = new Restrictions(new BsonArray(), List.of());
    public static final List<String> KEYS = List.of("clientSource", "serverAddress");

    private final BsonArray asWritten;
    private final List<Entry> entries;

    private record Entry(
            @Nullable List<Network> clients, @Nullable List<Network> servers) {
        boolean admits(InetAddress client, InetAddress server) {
            return (clients == null || Network.anyContains(clients, client))
                    && (servers == null || Network.anyContains(servers, server));
        }
    }

    private Restrictions(BsonArray asWritten, List<Entry> entries) {
        this.asWritten = asWritten;
        this.entries = entries;
    }

    public static Restrictions fromBson(BsonArray array) {
        List<Entry> entries = new ArrayList<>();
        for (BsonValue value : array) {
            if (!(value instanceof BsonDocument entry)) {
                throw ErrorCode.UNSUPPORTED_FORMAT.error("authenticationRestrictions must hold objects");
            }
            if (entry.isEmpty()) {
                throw ErrorCode.COLLECTION_IS_EMPTY.error("a restriction needs 'clientSource' or 'serverAddress'");
            }
            if (!KEYS.containsAll(entry.keySet())) {
                throw ErrorCode.BAD_VALUE.error("a restriction may only have 'clientSource' and 'serverAddress'");
            }
            entries.add(new Entry(networks(entry.get("clientSource")), networks(entry.get("serverAddress"))));
        }
        return new Restrictions(array.clone(), List.copyOf(entries));
    }

    /** The list in a user or role document. */
    static Restrictions in(BsonDocument document) {
        String key = "authenticationRestrictions";
        return document.containsKey(key) ? fromBson(Documents.array(document, key)) : NONE;
    }

    public boolean admits(InetAddress client, InetAddress server) {
        return entries.isEmpty() || entries.stream().anyMatch(entry -> entry.admits(client, server));
    }

    public boolean namesServer() {
        return entries.stream().anyMatch(entry -> entry.servers != null);
    }

    public boolean isEmpty() {
        return entries.isEmpty();
    }

    public BsonArray toBson() {
        return asWritten.clone();
    }

    /** With each address as a range, as mongod shows the restrictions that it has parsed. */
    public BsonArray toBsonAsRanges() {
        BsonArray shown = toBson();
        shown.forEach(entry -> entry.asDocument()
                .values()
                .forEach(ranges -> ranges.asArray().replaceAll(range -> {
                    String text = range.asString().getValue();
                    return text.contains("/") ? range : new BsonString(text + (text.contains(":") ? "/128" : "/32"));
                })));
        return shown;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Restrictions that && asWritten.equals(that.asWritten);
    }

    @Override
    public int hashCode() {
        return asWritten.hashCode();
    }

    private static @Nullable List<Network> networks(@Nullable BsonValue value) {
        if (value == null) {
            return null;
        }
        if (!(value instanceof BsonArray ranges) || !ranges.stream().allMatch(BsonValue::isString)) {
            throw ErrorCode.BAD_VALUE.error("'clientSource' and 'serverAddress' must be arrays of strings");
        }
        return ranges.stream()
                .map(range -> Network.parse(range.asString().getValue()))
                .toList();
    }
}
