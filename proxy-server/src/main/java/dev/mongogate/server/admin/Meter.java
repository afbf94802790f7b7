package dev.mongogate.server.admin;

import java.util.Locale;

/** The gate's own metrics. A constant's name is the metric's, without {@code mongogate_} and Prometheus's suffix. */
public enum Meter {
    COMMANDS("Commands, by name and verdict."),
    COMMAND_DURATION("Time from a request's last byte to its reply's."),
    LOGINS("Attempts to log in, by mechanism and result."),
    PREVIOUS_PASSWORD_LOGINS("Logins with a user's previous password, by user."),
    CONNECTIONS("Open client connections."),
    CONNECTIONS_DROPPED("Client connections that the gate closed for a limit or a malformed message."),
    CURSORS("Open cursors whose owners the gate keeps."),
    BUFFERED_BYTES("Unfinished frames and unread replies, as counted against --max-buffer-memory."),
    DIRECT_MEMORY_BYTES("Network buffers in use, with those that threads keep for reuse."),
    HIDDEN_FIELDS_CAUGHT(
            "Replies from which a hidden field had to be cut, though the command should have left it out."),
    OBSERVE_MODE("1 if refusals are only logged."),
    PRIVILEGE_CACHE_HITS("Look-ups of a role list's privileges that the cache answered."),
    PRIVILEGE_CACHE_MISSES("Look-ups of a role list's privileges that had to work them out."),
    POLICY_RELOADS("Attempts to reload the policy file, by result."),
    POLICY_STALE("1 while the policy file cannot be loaded, and the previous policy is in force."),
    ACCOUNTS_UP("0 while the account store cannot be read."),
    IDENTITY_PROVIDER_UP("0 while an OIDC issuer or an LDAP server fails or is too slow."),
    IDENTITY_PROVIDER_RESPONSE_SECONDS("How long an OIDC issuer or an LDAP server last took to answer or to fail."),
    AUDIT_UP("0 while the access log cannot be written."),
    AUDIT_BACKLOG_BYTES("Records that wait to be written to the access log."),
    AUDIT_LOST_RECORDS("Records that could not be written to the access log."),
    AUDIT_RETENTION_SECONDS("How long the access log keeps a record, at its settings and the rate at which it grows."),
    BACKEND_POOL_CONNECTIONS("Pooled connections to the backend, lent or idle."),
    BACKEND_POOL_WAITING("Commands that wait for a pooled connection."),
    BACKEND_POOL_WAITS("Commands that have had to wait for a pooled connection."),
    BACKEND_POOL_WAIT_SECONDS("Time that commands have waited for a pooled connection."),
    BACKEND_POOL_TIMEOUTS("Commands that got no pooled connection within --backend-pool-wait."),
    BACKEND_UP("1 while there is a member to write to that lets the gate in."),
    BACKEND_MEMBERS_REACHABLE("Members of the backend that answer heartbeats.");

    final String id = "mongogate." + name().toLowerCase(Locale.ROOT).replace('_', '.');
    final String help;

    Meter(String help) {
        this.help = help;
    }
}
