package dev.mongogate.benchmarks;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Policies of a given size. Each has the user "bench" with the password "pw". */
final class Policies {
    private static final int DEPTH = 20;

    private Policies() {}

    /** Roles in chains of twenty. "bench" reaches its privileges through a whole chain. */
    static String of(int users, int roles) {
        StringBuilder yaml = new StringBuilder("roles:\n");
        for (int i = 0; i < roles; i++) {
            boolean last = i % DEPTH == DEPTH - 1 || i == roles - 1;
            yaml.append(
                    "  - {role: r%d, db: shop, roles: [%s], privileges: [{resource: {db: shop, collection: t%d}, actions: [find, insert]}]}\n"
                            .formatted(i, last ? "readWrite" : "r" + (i + 1), i));
        }
        yaml.append("users:\n  - {user: bench, db: shop, password: pw, roles: [r0, userAdmin]}\n");
        for (int i = 1; i < users; i++) {
            yaml.append("  - {user: u%d, db: shop, password: pw%d, roles: [r%d]}\n".formatted(i, i, i % roles));
        }
        return yaml.toString();
    }

    /** With an OIDC provider, whose group "analysts" may read. */
    static String withIssuer(String url) {
        return """
                identity:
                  oidc: [{issuer: "%s", audience: mongodb, authNamePrefix: corp, authorizationClaim: groups, supportsHumanFlows: false}]
                roles: [{role: corp/analysts, db: admin, roles: [{role: read, db: shop}]}]
                users: [{user: bench, db: shop, password: pw, roles: [read]}]
                """.formatted(url);
    }

    /** "bench" may find and update in shop, with these keys on that grant. */
    static String restricted(String keys) {
        return """
        roles: [{role: r, db: shop, privileges: [{resource: {db: shop, collection: ""}, actions: [find, update], %s}]}]
        users: [{user: bench, db: shop, password: pw, roles: [r], customData: {tenant: acme}}]
        """.formatted(keys);
    }

    /** "bench" has all these roles. Each grants by a pattern, and denies a database that matches it. */
    static String denying(int roles) {
        StringBuilder yaml = new StringBuilder("roles:\n");
        for (int i = 0; i < roles; i++) {
            yaml.append("""
                      - role: r%1$d
                        db: admin
                        privileges: [{resource: {dbPattern: "t%1$d_*", collection: ""}, actions: [find]}]
                        deny: [{resource: {db: t%1$d_secret, collection: ""}, actions: [anyAction]}]
                    """.formatted(i));
        }
        return IntStream.range(0, roles)
                .mapToObj(i -> "{role: r" + i + ", db: admin}")
                .collect(Collectors.joining(
                        ", ", yaml + "users: [{user: bench, db: shop, password: pw, roles: [read, ", "]}]"));
    }

    /** "bench" reaches shop.small through the last of its patterns. They begin alike, end alike, or are for other databases. */
    static String patterns(int count) {
        List<String> shapes = List.of(
                "db: shop, collectionPattern: \"small_%d_*\"",
                "db: shop, collectionPattern: \"*_%d\"", "dbPattern: \"shop%d*\", collection: small");
        return IntStream.range(0, count)
                .mapToObj(i -> "{resource: {"
                        + (i == count - 1
                                ? "dbPattern: \"sh*\", collectionPattern: \"sm*l\""
                                : shapes.get(i % shapes.size()).formatted(i))
                        + "}, actions: [find]}")
                .collect(Collectors.joining(
                        ",",
                        "roles: [{role: r, db: admin, privileges: [",
                        "]}]\nusers: [{user: bench, db: shop, roles: [{role: r, db: admin}]}]"));
    }
}
