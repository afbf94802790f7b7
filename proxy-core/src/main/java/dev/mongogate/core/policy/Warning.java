package dev.mongogate.core.policy;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** The kinds of warning that {@code check} gives. A policy accepts one by its id. */
enum Warning {
    PLAIN_PASSWORD,
    NO_PASSWORD,
    SUPERUSER,
    UNUSED_ROLE,
    UNUSED_ENTRY,
    ENDED,
    WAY_AROUND,
    LIFTED_RESTRICTION,
    MISSING_ATTRIBUTE,
    CHANGEABLE_ATTRIBUTE,
    UNUSABLE_ACTION,
    HIDDEN_MASK,
    NOT_A_WILDCARD,
    IGNORED_KEY,
    NO_PRIVILEGES,
    LDAP_IN_THE_CLEAR,
    PREVIOUS_PASSWORD,
    UNUSED_ACCEPT;

    static List<String> ids() {
        return Stream.of(values()).map(Warning::toString).toList();
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
