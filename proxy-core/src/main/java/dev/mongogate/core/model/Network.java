package dev.mongogate.core.model;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** An address range in CIDR notation. Parsing never asks DNS. */
public record Network(InetAddress address, int prefixLength) {
    private static final String OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
    private static final Pattern LITERAL = Pattern.compile(
            "(?<address>" + OCTET + "(\\." + OCTET + "){3}|[0-9a-fA-F]*:[0-9a-fA-F:.]*)(/(?<prefix>\\d{1,3}))?");

    public static Network parse(String text) {
        Matcher literal = LITERAL.matcher(text);
        if (!literal.matches()) {
            throw invalid(text);
        }
        InetAddress address;
        try {
            address = InetAddress.getByName(literal.group("address"));
        } catch (UnknownHostException e) {
            throw invalid(text);
        }
        int bits = address.getAddress().length * 8;
        // Java turns ::ffff:a.b.c.d into an IPv4 address, which has 96 bits fewer.
        int mapped = text.contains(":") ? 128 - bits : 0;
        String prefix = literal.group("prefix");
        int length = prefix == null ? bits : Integer.parseInt(prefix) - mapped;
        if (length < 0 || length > bits) {
            throw invalid(text);
        }
        return new Network(address, length);
    }

    public static boolean anyContains(List<Network> networks, InetAddress address) {
        return networks.stream().anyMatch(network -> network.contains(address));
    }

    public boolean contains(InetAddress other) {
        byte[] mine = address.getAddress();
        byte[] theirs = other.getAddress();
        if (mine.length != theirs.length) {
            return false;
        }
        for (int i = 0; i * 8 < prefixLength; i++) {
            int mask = 0xFF00 >> Math.min(8, prefixLength - i * 8) & 0xFF;
            if (((mine[i] ^ theirs[i]) & mask) != 0) {
                return false;
            }
        }
        return true;
    }

    public boolean isWithin(Network other) {
        return prefixLength >= other.prefixLength && other.contains(address);
    }

    /** Whether each of its addresses is in one of them. */
    public boolean isCoveredBy(List<Network> others) {
        if (others.stream().anyMatch(this::isWithin)) {
            return true;
        }
        List<Network> inside =
                others.stream().filter(each -> each.isWithin(this)).toList();
        return !inside.isEmpty()
                && half(false).isCoveredBy(inside)
                && half(true).isCoveredBy(inside);
    }

    private Network half(boolean upper) {
        byte[] first = canonical().address.getAddress();
        first[prefixLength / 8] |= (byte) (upper ? 0x80 >> prefixLength % 8 : 0);
        return of(first, prefixLength + 1);
    }

    /** The same range, named by its first address. */
    public Network canonical() {
        byte[] first = address.getAddress();
        for (int bit = prefixLength; bit < first.length * 8; bit++) {
            first[bit / 8] &= (byte) ~(0x80 >> bit % 8);
        }
        return of(first, prefixLength);
    }

    private static Network of(byte[] first, int prefixLength) {
        try {
            return new Network(
                    first.length == 4 ? InetAddress.getByAddress(first) : Inet6Address.getByAddress(null, first, -1),
                    prefixLength);
        } catch (UnknownHostException e) {
            throw new IllegalStateException(e);
        }
    }

    @Override
    public String toString() {
        return address.getHostAddress() + "/" + prefixLength;
    }

    private static CommandError invalid(String text) {
        return ErrorCode.BAD_VALUE.error(
                "\"" + CommandError.excerpt(text) + "\" is not an IP address or a CIDR range such as 10.1.0.0/16");
    }
}
