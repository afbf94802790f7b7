package dev.mongogate.core.model;

import static java.util.Objects.requireNonNull;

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
            return admitsClient(client) && (servers == null || Network.anyContains(servers, server));
        }

        boolean admitsClient(InetAddress client) {
            return clients == null || Network.anyContains(clients, client);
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

    /** Whether it admits the client at some address of the server. */
    public boolean mayAdmit(InetAddress client) {
        return entries.isEmpty() || entries.stream().anyMatch(entry -> entry.admitsClient(client));
    }

    /** Whether the other is sure to admit each connection that this one does. */
    public boolean isWithin(Restrictions other) {
        return other.isEmpty()
                || (!isEmpty()
                        && entries.stream().allMatch(entry -> {
                            List<Entry> wider = other.entries.stream()
                                    .filter(each -> isWithin(entry.servers, each.servers))
                                    .toList();
                            return wider.stream().anyMatch(each -> each.clients == null)
                                    || isWithin(
                                            entry.clients,
                                            wider.stream()
                                                    .flatMap(each -> requireNonNull(each.clients).stream())
                                                    .toList());
                        }));
    }

    private static boolean isWithin(@Nullable List<Network> networks, @Nullable List<Network> wider) {
        return wider == null || (networks != null && networks.stream().allMatch(each -> each.isCoveredBy(wider)));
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
