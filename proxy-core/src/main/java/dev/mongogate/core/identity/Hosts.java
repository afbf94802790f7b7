package dev.mongogate.core.identity;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Network;
import java.net.URI;

/** Tells where a secret may travel in the clear. It never asks DNS. */
public final class Hosts {
    private Hosts() {}

    /** An IPv6 address may be in brackets. */
    public static boolean isLoopback(String host) {
        try {
            return host.equalsIgnoreCase("localhost")
                    || Network.parse(host.replaceAll("^\\[|]$", "")).address().isLoopbackAddress();
        } catch (CommandError e) {
            return false;
        }
    }

    /** Whether it is HTTPS, or HTTP on this host. */
    public static boolean isSafe(URI address) {
        return address.getHost() != null
                && ("https".equalsIgnoreCase(address.getScheme())
                        || ("http".equalsIgnoreCase(address.getScheme()) && isLoopback(address.getHost())));
    }
}
