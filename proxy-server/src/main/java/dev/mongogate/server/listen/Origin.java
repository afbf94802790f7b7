package dev.mongogate.server.listen;

import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Network;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Whose a connection is, or whose connection last used a cursor or a transaction.
 *
 * @param users under each name that they go by. For someone of a directory, that is the typed one and the account's.
 */
public record Origin(List<Name> users, InetSocketAddress remote) {
    private static final int MAX_PORT = 65_535;
    private static final Pattern WITH_PORT = Pattern.compile("(?:\\[(?<v6>.+)]|(?<v4>[\\d.]+)):(?<port>\\d{1,5})");

    public Origin withUsersOf(Origin other) {
        return new Origin(
                Stream.concat(users.stream(), other.users.stream()).distinct().toList(), remote);
    }

    /** Chooses by an address, a range, or an address with its port. */
    public static Predicate<Origin> from(String address) {
        Matcher parts = WITH_PORT.matcher(address);
        boolean hasPort = parts.matches();
        Network network =
                Network.parse(!hasPort ? address : parts.group("v4") != null ? parts.group("v4") : parts.group("v6"));
        int port = hasPort ? Integer.parseInt(parts.group("port")) : -1;
        if (port == 0 || port > MAX_PORT) {
            throw ErrorCode.BAD_VALUE.error("the port " + port + " is not between 1 and " + MAX_PORT);
        }
        return origin -> network.contains(origin.remote.getAddress()) && (port < 0 || port == origin.remote.getPort());
    }
}
