package dev.mongogate.server.review;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Resources that stand for all resources: whatever a command may need, some callers' rules treat it just as one of these.
 *
 * @param isComplete false if their patterns combine in too many ways for that
 */
record Probes(List<Resource> all, boolean isComplete) {
    private static final List<String> OWN_DATABASES = List.of(Namespaces.ADMIN, "local", "config", Namespaces.EXTERNAL);

    /** A denial or a restriction anywhere bears on these too. */
    private static final List<String> WITH_COPIES =
            List.of("system.profile", "system.views", "system." + NameClasses.OTHER);

    static Probes of(List<Caller> callers) {
        Set<Resource> named = new LinkedHashSet<>();
        for (Caller caller : callers) {
            caller.privileges().forEach(each -> named.add(each.resource()));
            caller.extensions().forEach(rules -> {
                rules.denials().forEach(each -> named.add(each.privilege().resource()));
                rules.restricted().forEach(each -> named.add(each.privilege().resource()));
            });
        }
        boolean extended = callers.stream().anyMatch(Caller::hasExtendedRules);
        Map<Boolean, Set<String>> databases = parts(named, Resource::db, Resource::hasDatabasePattern);
        requireNonNull(databases.get(false)).addAll(OWN_DATABASES);
        List<String> examples = examples(databases);
        boolean complete = examples != null;

        List<Resource> all = new ArrayList<>(List.of(Resource.ANY, Resource.CLUSTER, Resource.ALL_DATABASES));
        named.stream()
                .filter(each -> each.db().isEmpty() && !each.isPattern() && !all.contains(each))
                .forEach(all::add);
        for (String db : examples == null ? roughExamples(databases) : examples) {
            List<Resource> there =
                    named.stream().filter(each -> each.reachesDatabase(db)).toList();
            Map<Boolean, Set<String>> collections = parts(there, Resource::collection, Resource::hasCollectionPattern);
            if (!requireNonNull(collections.get(true)).isEmpty()) {
                requireNonNull(collections.get(true)).add("system.*");
            }
            List<String> names = examples(collections);
            complete &= names != null;
            Set<String> probed = new LinkedHashSet<>(names == null ? roughExamples(collections) : names);
            if (extended || there.stream().anyMatch(each -> each.kind() == Resource.Kind.BUCKETS)) {
                List.copyOf(probed).stream()
                        .filter(name -> !name.startsWith("system."))
                        .forEach(name -> probed.add(Resource.BUCKETS_PREFIX + name));
            }
            probed.addAll(extended ? WITH_COPIES : WITH_COPIES.subList(2, 3));
            all.add(Resource.database(db));
            probed.forEach(name -> all.add(Resource.of(db, name)));
        }
        return new Probes(all, complete);
    }

    /** With a star for whatever else may stand there. A database goes by the name of its ordinary collections. */
    static String label(Resource probe) {
        return probe.toString().replace(NameClasses.OTHER, "*");
    }

    private static Map<Boolean, Set<String>> parts(
            Collection<Resource> resources, Function<Resource, String> part, Predicate<Resource> isPattern) {
        return resources.stream()
                .filter(each -> !part.apply(each).isEmpty())
                .collect(Collectors.partitioningBy(
                        isPattern, Collectors.mapping(part, Collectors.toCollection(TreeSet::new))));
    }

    private static @Nullable List<String> examples(Map<Boolean, Set<String>> parts) {
        return NameClasses.examples(requireNonNull(parts.get(false)), requireNonNull(parts.get(true)));
    }

    private static List<String> roughExamples(Map<Boolean, Set<String>> parts) {
        return Stream.concat(Stream.of("*"), parts.values().stream().flatMap(Set::stream))
                .map(name -> name.replace("*", NameClasses.OTHER))
                .distinct()
                .toList();
    }
}
