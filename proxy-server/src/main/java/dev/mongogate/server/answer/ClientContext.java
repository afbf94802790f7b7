package dev.mongogate.server.answer;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.pool.Members;
import io.netty.channel.EventLoop;
import org.jspecify.annotations.Nullable;

/**
 * The client that asks, as far as an answer may depend on it or change it.
 *
 * @param lastRefusal of the request before this one, for {@code getLastError}
 */
public record ClientContext(
        Peer peer,
        ClientInfo info,
        Login login,
        Authenticator authenticator,
        Members members,
        EventLoop loop,
        @Nullable CommandError lastRefusal) {}
