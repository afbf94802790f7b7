package dev.mongogate.server.answer;

import com.mongodb.ServerAddress;
import dev.mongogate.server.listen.Peer;
import io.netty.util.NetUtil;
import java.util.List;
import java.util.Objects;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Puts the gate's addresses in the place of the members' in {@code serverStatus}, from which tools find whom to dial. */
final class HiddenAddresses {
    private HiddenAddresses() {}

    static BsonDocument inStatus(BsonDocument status, Peer peer, @Nullable String appName) {
        ServerAddress member = peer.pinnedMember();
        String own = member == null ? null : peer.advertised(member.toString());
        status.computeIfPresent(
                "host", (key, host) -> new BsonString(own != null ? own : NetUtil.toSocketAddressString(peer.local())));
        status.remove("advisoryHostFQDNs");
        if (status.get("repl") instanceof BsonDocument set) {
            for (String key : List.of("hosts", "passives", "arbiters", "primary", "me")) {
                set.computeIfPresent(key, (name, addresses) -> advertised(addresses, peer));
            }
        }
        // Told that this is a mongos, mongostat reads config.shards and dials each shard.
        if ("mongostat".equals(appName)
                && status.get("process") instanceof BsonString process
                && process.getValue().contains("mongos")) {
            status.append("process", new BsonString("gate")).remove("shardCursorType");
        }
        return status;
    }

    private static @Nullable BsonValue advertised(BsonValue addresses, Peer peer) {
        if (addresses instanceof BsonArray list) {
            List<BsonValue> mapped = list.stream()
                    .map(each -> advertised(each, peer))
                    .filter(Objects::nonNull)
                    .toList();
            return mapped.isEmpty() ? null : new BsonArray(mapped);
        }
        String address = addresses instanceof BsonString text ? peer.advertised(text.getValue()) : null;
        return address == null ? null : new BsonString(address);
    }
}
