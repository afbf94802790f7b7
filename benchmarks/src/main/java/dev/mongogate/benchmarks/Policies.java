package dev.mongogate.benchmarks;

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
}
