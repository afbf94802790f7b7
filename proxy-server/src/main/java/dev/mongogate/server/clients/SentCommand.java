package dev.mongogate.server.clients;

import com.mongodb.ServerAddress;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.ChannelId;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.List;
import java.util.UUID;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** What it takes to find a forwarded command on its member, and to end it there. */
public record SentCommand(
        ServerAddress member,
        long connectionId,
        ChannelId connection,
        @Nullable SocketAddress from,
        Caller caller,
        Origin origin,
        @Nullable UUID session) {
    public static SentCommand of(JudgedCommand judged, MemberConnection connection, Origin origin) {
        return new SentCommand(
                connection.member(),
                connection.serversId(),
                connection.channel().id(),
                connection.channel().localAddress(),
                judged.caller(),
                origin,
                judged.command().session());
    }

    /** As a filter of {@code $currentOp}. The user is in it since a server that restarts gives its connections' ids out again. */
    BsonDocument operation() {
        BsonArray ways = new BsonArray(List.of(new BsonDocument("connectionId", new BsonInt64(connectionId))
                .append("shard", BsonDocument.parse("{$exists: false}"))));
        if (from instanceof InetSocketAddress address) {
            BsonString text = new BsonString(NetUtil.toSocketAddressString(address));
            ways.addAll(
                    List.of(new BsonDocument("client", text), new BsonDocument("clientMetadata.mongos.client", text)));
        }
        BsonDocument filter = new BsonDocument("$or", ways);
        return caller.isLoggedIn()
                ? filter.append(
                        ClientInfo.OWNERS,
                        new BsonBinary(caller.identities().get(0).sessionOwner()))
                : filter;
    }
}
