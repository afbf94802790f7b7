package dev.mongogate.core.roles;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The custom roles of one snapshot, with the built-in ones. It is immutable, so its cache never needs invalidating:
 * a change of roles makes a new graph. Walks tolerate cycles and missing roles, which stored data may have.
 */
public final class RoleGraph {
    private static final long MAX_CACHED_PRIVILEGES = 500_000;
    private static final LongAdder LOOKUPS = new LongAdder();
    private static final LongAdder MISSES = new LongAdder();

    private final Map<Name, Role> custom;
    private final BuiltinRoles builtIn;
    private final Cache<List<Name>, Rights> cache = Caffeine.newBuilder()
            .maximumWeight(MAX_CACHED_PRIVILEGES)
            .weigher((List<Name> roles, Rights rights) ->
                    1 + rights.privileges().size() + rights.roles().size())
            .executor(Runnable::run)
            .build();

    private volatile @Nullable Map<String, List<Name>> byNormalName;

    public RoleGraph(Map<Name, Role> custom) {
        this(custom, BuiltinRoles.BUNDLED);
    }

    public RoleGraph(Map<Name, Role> custom, BuiltinRoles builtIn) {
        this.builtIn = builtIn;

        this.custom = Collections.unmodifiableMap(new HashMap<>(custom));
    }

    /** Over all graphs of this process. */
    public static long cacheHits() {
        return LOOKUPS.sum() - MISSES.sum();
    }

    public static long cacheMisses() {
        return MISSES.sum();
    }

    public Map<Name, Role> custom() {
        return custom;
    }

    public BuiltinRoles builtIn() {
        return builtIn;
    }

    public @Nullable Role find(Name name) {
        return builtIn.exists(name) ? builtIn.find(name) : custom.get(name);
    }

    public boolean exists(Name name) {
        return custom.containsKey(name) || builtIn.exists(name);
    }

    /** The roles of admin that these groups give. A group never gives a built-in role. */
    public List<Name> rolesOfGroups(List<String> groups) {
        Map<String, List<Name>> roles = byNormalName;
        if (roles == null) {
            roles = custom.keySet().stream()
                    .filter(role -> role.db().equals(Namespaces.ADMIN) && !builtIn.exists(role))
                    .collect(Collectors.groupingBy(role -> DistinguishedNames.normalOrSame(role.name())));
            byNormalName = roles;
        }
        return groups.stream()
                .map(DistinguishedNames::normalOrSame)
                .map(roles::get)
                .filter(Objects::nonNull)
                .flatMap(List::stream)
                .distinct()
                .sorted()
                .toList();
    }

    public Rights rights(List<Name> roles) {
        LOOKUPS.increment();
        return cache.get(roles, this::flatten);
    }

    /** The shortest chain of inheritance from one of these roles to one that itself grants the need, or none. */
    public List<Name> chainTo(List<Name> roles, Need need) {
        Map<Name, Name> heirs = walk(roles);
        for (Name name : heirs.keySet()) {
            Role role = find(name);
            if (role != null && new PrivilegeIndex(role.allPrivileges()).holds(need.action(), need.resource())) {
                Deque<Name> chain = new ArrayDeque<>(List.of(name));
                while (!chain.getFirst().equals(heirs.get(chain.getFirst()))) {
                    chain.addFirst(requireNonNull(heirs.get(chain.getFirst())));
                }
                return List.copyOf(chain);
            }
        }
        return List.of();
    }

    /** Breadth first: each role reached, with the role that it was reached from, or itself if it is a start. */
    private Map<Name, Name> walk(List<Name> roles) {
        Map<Name, Name> heirs = new LinkedHashMap<>();
        roles.forEach(name -> heirs.put(name, name));
        Deque<Name> queue = new ArrayDeque<>(heirs.keySet());
        while (!queue.isEmpty()) {
            Role role = custom.get(queue.remove());
            for (Name inherited : role == null ? List.<Name>of() : role.roles()) {
                if (heirs.putIfAbsent(inherited, requireNonNull(role).name()) == null) {
                    queue.add(inherited);
                }
            }
        }
        return heirs;
    }

    private Rights flatten(List<Name> roles) {
        MISSES.increment();
        List<Name> reached = List.copyOf(walk(roles).keySet());
        List<Privilege> privileges = new ArrayList<>();
        List<Restrictions> restrictions = new ArrayList<>();
        List<Extensions> extensions = new ArrayList<>();
        for (Name name : reached) {
            Role role = find(name);
            if (role != null) {
                privileges.addAll(role.privileges());
                role.extensions()
                        .restricted()
                        .forEach(grant -> privileges.add(DenyAndRowRules.harmlessPart(grant.privilege())));
                extensions.add(role.extensions());
                if (!role.restrictions().isEmpty()) {
                    restrictions.add(role.restrictions());
                }
            }
        }
        List<Privilege> merged = Privilege.merge(privileges);
        PrivilegeIndex index = new PrivilegeIndex(merged);
        Extensions joined = Extensions.join(extensions);
        return new Rights(
                reached,
                merged,
                index,
                List.copyOf(restrictions),
                joined.equals(Extensions.NONE) ? DenyAndRowRules.NONE : new DenyAndRowRules(joined, index));
    }
}
