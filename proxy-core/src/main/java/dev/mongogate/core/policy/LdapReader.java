package dev.mongogate.core.policy;

import dev.mongogate.core.identity.Hosts;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.LdapQuery;
import dev.mongogate.core.identity.Placeholders;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Reads {@code identity.ldap}. What {@code mongod.conf} keeps under {@code bind} and {@code authz} may stand there. */
record LdapReader(Section ldap, CredentialsReader secrets) {
    private static final List<String> PASSWORDS = List.of("queryPasswordEnv", "queryPasswordFile", "queryPassword");

    private static final Pattern SERVER =
            Pattern.compile("(?i)(?:(?<scheme>ldaps?)://)?(?<host>[\\w.-]+|\\[[0-9a-f:.]+])(?::(?<port>\\d{1,5}))?/?");
    private static final int DEFAULT_TIMEOUT_MILLIS = 5000;
    private static final int DEFAULT_STALENESS_SECONDS = 90;
    private static final int LDAP_PORT = 389;
    private static final int LDAPS_PORT = 636;

    LdapDirectory read() {
        ldap.allowOnly(PolicySchema.LDAP);
        List<LdapDirectory.Mapping> mappings = new ArrayList<>();
        ldap.visitPasted("userToDNMapping", "a rule of userToDNMapping", rule -> mappings.add(mapping(rule)));
        Section authz = part("authz", PolicySchema.AUTHZ);
        return new LdapDirectory(
                servers("servers"),
                ldap.has("referralServers") ? servers("referralServers") : List.of(),
                queryAccount(part("bind", PolicySchema.BIND)),
                List.copyOf(mappings),
                authz.has("queryTemplate")
                        ? query(authz, "queryTemplate", List.of(Placeholders.USER, Placeholders.PROVIDED_USER))
                        : null,
                ldap.flag("nestedGroups", true),
                Duration.ofMillis(ldap.has("timeoutMS") ? ldap.number("timeoutMS", 1) : DEFAULT_TIMEOUT_MILLIS),
                Duration.ofSeconds(
                        ldap.has("stalenessSecs") ? ldap.number("stalenessSecs", 0) : DEFAULT_STALENESS_SECONDS),
                secrets.authorities(ldap));
    }

    private Section part(String name, Keys keys) {
        if (!ldap.has(name)) {
            return ldap;
        }
        keys.names().stream().filter(ldap::has).findFirst().ifPresent(key -> {
            throw ldap.mistake(key, "belongs under \"" + name + "\", where there is one");
        });
        Section part = ldap.child(ldap.require(name), "\"" + name + "\"");
        part.allowOnly(keys);
        return part;
    }

    private List<LdapDirectory.Server> servers(String key) {
        int line = ldap.require(key).line();
        String security =
                ldap.has("transportSecurity") ? ldap.word("transportSecurity").toLowerCase(Locale.ROOT) : "";
        if (!List.of("", "tls", "none").contains(security)) {
            throw ldap.mistake("transportSecurity", "must be tls or none");
        }
        List<LdapDirectory.Server> servers = ldap.words(key).stream()
                .map(text -> server(key, text, security, line))
                .distinct()
                .toList();
        if (servers.isEmpty()) {
            throw ldap.mistake(key, "is empty");
        }
        return servers;
    }

    private LdapDirectory.Server server(String key, String text, String security, int line) {
        Matcher parts = SERVER.matcher(text);
        int port = !parts.matches() ? 0 : parts.group("port") == null ? -1 : Integer.parseInt(parts.group("port"));
        if (port == 0 || port > 0xFFFF) {
            throw ldap.mistake(key, "takes addresses such as ldaps://dc1.example.com or ldap://10.0.0.5:389");
        }
        String host = parts.group("host");
        String scheme = parts.group("scheme");
        if (scheme == null ? !security.equals("none") : scheme.equalsIgnoreCase("ldaps")) {
            return new LdapDirectory.Server(host, port < 0 ? LDAPS_PORT : port, LdapDirectory.Security.TLS);
        }
        boolean clear = security.isEmpty() ? Hosts.isLoopback(host) : security.equals("none");
        if (clear && !Hosts.isLoopback(host)) {
            ldap.problems()
                    .warn(
                            Warning.LDAP_IN_THE_CLEAR,
                            line,
                            "ldap: passwords cross the network to " + host + " in the clear");
        }
        return new LdapDirectory.Server(
                host,
                port < 0 ? LDAP_PORT : port,
                clear ? LdapDirectory.Security.NONE : LdapDirectory.Security.START_TLS);
    }

    private LdapDirectory.@Nullable QueryAccount queryAccount(Section bind) {
        if (bind.has("method") && !bind.word("method").equals("simple")) {
            throw bind.mistake("method", "must be simple; there are no SASL binds");
        }
        List<String> given = PASSWORDS.stream().filter(bind::has).toList();
        if (given.isEmpty() && !bind.has("queryUser")) {
            return null;
        }
        String name = bind.word("queryUser");
        if (given.size() != 1) {
            throw bind.mistake("queryUser", "needs exactly one of " + String.join(", ", PASSWORDS));
        }
        String key = given.get(0);
        int line = bind.require(key).line();
        String password = secrets.password(key.replace("queryP", "p"), bind.text(key), line);
        if (password != null && password.isEmpty()) {
            throw new Problems.Mistake(line, "the password is empty");
        }
        if (key.equals("queryPassword")) {
            bind.problems()
                    .warn(
                            Warning.PLAIN_PASSWORD,
                            line,
                            "ldap has a plain-text password; use queryPasswordEnv or queryPasswordFile");
        }
        return new LdapDirectory.QueryAccount(name, password);
    }

    private static LdapDirectory.Mapping mapping(Section rule) {
        rule.allowOnly(PolicySchema.NAME_RULE);
        Pattern match = rule.regularExpression("match");
        List<String> captures = IntStream.range(0, match.matcher("").groupCount())
                .mapToObj(String::valueOf)
                .toList();
        if (rule.has("substitution") == rule.has("ldapQuery")) {
            throw new Problems.Mistake(rule.line(), "a rule needs either \"substitution\" or \"ldapQuery\"");
        }
        if (rule.has("ldapQuery")) {
            return new LdapDirectory.Mapping(match.pattern(), "", query(rule, "ldapQuery", captures));
        }
        String substitution = rule.word("substitution");
        checkPlaceholders(rule, "substitution", Placeholders.in(substitution), captures);
        return new LdapDirectory.Mapping(match.pattern(), substitution, null);
    }

    private static LdapQuery query(Section holder, String key, List<String> placeholders) {
        LdapQuery query;
        try {
            query = LdapQuery.parse(holder.word(key));
        } catch (IllegalArgumentException e) {
            throw holder.mistake(key, "cannot be used: " + e.getMessage());
        }
        checkPlaceholders(holder, key, query.placeholders(), placeholders);
        if (key.equals("queryTemplate") && query.placeholders().isEmpty()) {
            throw holder.mistake(
                    key, "has neither {USER} nor {PROVIDED_USER}, so everyone would be in the same groups");
        }
        return query;
    }

    private static void checkPlaceholders(Section holder, String key, List<String> used, List<String> known) {
        for (String name : used) {
            if (!known.contains(name)) {
                throw holder.mistake(
                        key,
                        "has {" + name + "}, but "
                                + (known.isEmpty()
                                        ? "\"match\" captures nothing; put (...) around a part of it"
                                        : "there is only {" + String.join("} and {", known) + "}"));
            }
        }
    }
}
