package dev.mongogate.server.cli;

import java.util.Locale;

/** The settings of {@code serve}. Each is a flag, a key of the settings file and an environment variable. */
enum Setting {
    LISTEN("HOST:PORT", "127.0.0.1:27018", "Where clients connect."),
    BACKEND("URI", "", "The deployment to guard, or `embedded` for an in-memory look-alike. Required."),
    BACKEND_POOL("N", "0", "Clients share at most this many connections to each member. With 0, each has its own."),
    BACKEND_POOL_WAIT("TIME", "10s", "How long a command waits for one of those."),
    PRESENT_VERSION("VERSION", "", "With `4.4`, drivers that have dropped 4.2 work with a 4.2 backend."),
    POLICY("FILE", "", "Roles and users. It reloads when it changes."),
    ACCOUNTS("local|backend", "local", "Where the user and role commands keep accounts."),
    STATE_DIR("DIR", "./mongogate-state", "Holds the local account store and, by default, the access log."),
    MODE("enforce|observe", "enforce", "`observe` forwards what `enforce` would refuse, and logs it."),
    LOCALHOST_EXCEPTION("on|off", "on", "Whether a loopback client may create the first user."),
    SHARED_JAVASCRIPT(
            "refuse|allow",
            "refuse",
            "What happens to a `$where` that cannot be kept apart from other users' JavaScript."),
    MASK_KEY(
            "FILE",
            "",
            "The secret of `hash` masks, which all gates must share. Default: mask.key, made in the state folder."),
    ADMIN_LISTEN("HOST:PORT", "", "Serves /metrics, /healthz and /readyz."),

    AUDIT("all|denied|off", "all", "What is logged. `denied` keeps refusals, logins and account changes."),
    AUDIT_FILTER("QUERY", "", "Of the allowed commands, only those whose records match it are logged."),
    AUDIT_LOG("FILE", "", "The access log, or `-` for standard output. Default: audit.jsonl in the state folder."),
    AUDIT_ARGS("none|shape|full", "none", "How much of each command's arguments is logged."),
    AUDIT_NAME_KEY(
            "FILE", "", "A secret. With it, a failed login logs a name that no account has only as a keyed hash."),
    AUDIT_MAX_SIZE("SIZE", "100MiB", "The size at which the log is rotated."),
    AUDIT_KEEP("N", "10", "How many rotated logs are kept. With --audit-keep-for, the default is no limit."),
    AUDIT_KEEP_FOR("DURATION", "", "How long a rotated log is kept, such as 400d."),
    AUDIT_COMPRESS("on|off", "off", "Whether rotated logs are gzipped."),
    AUDIT_FOLD_HEARTBEATS("on|off", "off", "Whether a connection's heartbeats get one record, when it closes."),
    AUDIT_KEY("FILE", "", "An Ed25519 private key in PEM. With it, the log is sealed, and `verify` can check it."),
    AUDIT_SYNC("on|off", "off", "Whether a write waits until a record of it is on disk."),
    AUDIT_FAILURE("refuse|continue", "refuse", "What happens to commands while the log cannot be written."),

    TLS_CERT("FILE", "", "PEM certificate chain; turns on TLS toward clients. It reloads when it changes."),
    TLS_KEY("FILE", "", "PEM private key. Default: the certificate's file."),
    TLS_CA("FILE", "", "PEM authorities; turns on client certificates and MONGODB-X509."),
    TLS_CLIENT_CERTS("optional|required", "optional", "Whether clients must show a certificate."),

    TLS_IN_FRONT(
            "on|off",
            "off",
            "Says that TLS ends in front of the gate, so that OIDC and LDAP logins are taken without it."),
    TOPOLOGY("router|members", "router", "A replica set as one mongos, or with a port for each member."),
    ADVERTISE("HOST[:PORT]", "", "For `members`: the host and first port that clients dial. Default: as listened on."),
    MEMBERS("HOST:PORT,...", "", "For `members`: the members in the order of their ports. Default: by name."),
    PROXY_PROTOCOL_FROM("CIDR,...", "", "Balancers, whose connections must begin with a PROXY protocol header."),

    MAX_MESSAGE_SIZE("SIZE", "48000000", "The largest message after login, compressed or unpacked."),
    MAX_MESSAGE_SIZE_BEFORE_LOGIN("SIZE", "64KiB", "The largest message before login, compressed or unpacked."),
    MAX_NESTING("N", "200", "How deep the parts of a command that the gate reads may nest."),
    MAX_CONNECTIONS("N", "30000", "Client connections in all."),
    MAX_CONNECTIONS_PER_ADDRESS("N", "15000", "Client connections from one address."),
    MAX_BUFFER_MEMORY(
            "SIZE", "", "For unfinished frames and unread replies. Default: 40% of direct memory, up to 1GiB."),
    MAX_CURSORS("N", "100000", "Open cursors. Beyond it, the oldest of the user with the most are killed."),
    FRAME_DEADLINE("TIME", "60s", "How long a client may take over a frame once it has begun."),
    LOGIN_BACKOFF("TIME", "2s", "The longest wait before a login is checked, after repeated failures."),
    SHUTDOWN_DRAIN(
            "TIME",
            "0",
            "How long the gate serves on after SIGTERM, with /readyz failing, for a balancer to move away."),
    SHUTDOWN_GRACE("TIME", "20s", "How long running commands get after that."),
    THREADS("N", "", "Event loops. Default: one for each processor.");

    private final String label;
    private final String fallback;
    private final String description;

    Setting(String label, String fallback, String description) {
        this.label = label;
        this.fallback = fallback;
        this.description = description;
    }

    String key() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    String flag() {
        return "--" + key();
    }

    String variable() {
        return "MONGOGATE_" + name();
    }

    /** The form of the value, or the choices between bars. */
    String label() {
        return label;
    }

    /** Whether its flag alone turns it on. */
    boolean isSwitch() {
        return label.equals("on|off") && fallback.equals("off");
    }

    String fallback() {
        return fallback;
    }

    String description() {
        return description;
    }
}
