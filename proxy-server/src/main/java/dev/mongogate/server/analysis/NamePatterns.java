package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Finds names that differ only in numbers or ids, such as {@code daily_20261222} and {@code daily_20261223}, and a pattern for each family. */
final class NamePatterns {
    private static final Pattern VARYING = Pattern.compile(
            "\\p{XDigit}{8}(?:-\\p{XDigit}{4}){3}-\\p{XDigit}{12}|(?<![\\p{Alnum}])\\p{XDigit}{24,}|\\d+(?:[-_.]\\d+){0,9}");

    private NamePatterns() {}

    /** For each resource that has kin, the pattern that covers them all. */
    static Map<Resource, Resource> among(Collection<Resource> resources) {
        Map<Resource, Resource> patterns = new HashMap<>();
        List<Resource> candidates =
                resources.stream().filter(NamePatterns::mayMatch).distinct().toList();
        Map<String, String> databases =
                patterns(candidates.stream().map(Resource::db).distinct().toList());
        candidates.stream()
                .collect(Collectors.groupingBy(each -> databases.getOrDefault(each.db(), each.db())))
                .forEach((db, inside) -> {
                    Map<String, String> collections = patterns(
                            inside.stream().map(Resource::collection).distinct().toList());
                    for (Resource each : inside) {
                        String collection = collections.getOrDefault(each.collection(), each.collection());
                        Resource pattern = Resource.pattern(
                                db, !db.equals(each.db()), collection, !collection.equals(each.collection()));
                        if (pattern.isPattern()) {
                            patterns.put(each, pattern);
                        }
                    }
                });
        return patterns;
    }

    private static boolean mayMatch(Resource resource) {
        return (resource.kind() == Resource.Kind.COLLECTION || resource.kind() == Resource.Kind.DATABASE)
                && Namespaces.isOrdinary(resource.db())
                && resource.isNormalCollection()
                && !(resource.db() + resource.collection()).contains("*");
    }

    /** A part in which a family's names all agree, such as the 2 of {@code v2_}, stays. */
    private static Map<String, String> patterns(List<String> names) {
        Map<String, String> patterns = new HashMap<>();
        names.stream()
                .collect(Collectors.groupingBy(name -> VARYING.matcher(name).replaceAll("*")))
                .forEach((shape, family) -> {
                    if (family.size() > 1 && shape.codePoints().anyMatch(Character::isLetter)) {
                        List<List<String>> parts = family.stream()
                                .map(name -> VARYING.matcher(name)
                                        .results()
                                        .map(MatchResult::group)
                                        .toList())
                                .toList();
                        String[] fixed = shape.split("\\*", -1);
                        StringBuilder pattern = new StringBuilder(fixed[0]);
                        for (int i = 1; i < fixed.length; i++) {
                            int index = i - 1;
                            boolean agree = parts.stream()
                                            .map(each -> each.get(index))
                                            .distinct()
                                            .count()
                                    == 1;
                            pattern.append(agree ? parts.get(0).get(index) : "*")
                                    .append(fixed[i]);
                        }
                        family.forEach(name -> patterns.put(name, pattern.toString()));
                    }
                });
        return patterns;
    }
}
