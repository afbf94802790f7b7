package dev.mongogate.server.review;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.model.Name;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** The roles that people get by being in a group. */
final class Groups {

    private Groups() {}

    /** By the group's normal name. One group gives each role that is a spelling of its DN. */
    static Map<String, List<Name>> of(Accounts accounts) {

        return accounts.groupRoles().stream()
                .collect(Collectors.groupingBy(role -> DistinguishedNames.normalOrSame(role.name())));
    }
}
