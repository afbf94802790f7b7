package dev.mongogate.core.model;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.bson.BsonDocument;

/** What a role of the policy file says that MongoDB cannot, apart from patterns. No store has any of it. */
public record Extensions(List<Denial> denials, List<RestrictedGrant> restricted, Map<Name, UserLimits> limitsByRole) {
    public static final Extensions NONE = new Extensions(List.of(), List.of(), Map.of());

    /** It wins over every grant. */
    public record Denial(Name role, Privilege privilege) {
        @Override
        public String toString() {
            return "the role " + role + " denies " + privilege;
        }
    }

    /**
     * A privilege that covers only some documents or fields.
     *
     * @param rows the filter as it was written, with its {@code $user} references; empty for all
     */
    public record RestrictedGrant(Name role, Privilege privilege, BsonDocument rows, List<String> hide) {
        public BsonDocument toBson() {
            BsonDocument document =
                    Privilege.toBsonArray(List.of(privilege)).get(0).asDocument();
            if (!rows.isEmpty()) {
                document.append("rows", rows.clone());
            }
            return hide.isEmpty() ? document : document.append("hide", Documents.strings(hide));
        }
    }

    public static Extensions join(List<Extensions> all) {
        return all.stream().allMatch(NONE::equals)
                ? NONE
                : new Extensions(
                        all.stream().flatMap(each -> each.denials.stream()).toList(),
                        all.stream().flatMap(each -> each.restricted.stream()).toList(),
                        all.stream()
                                .flatMap(each -> each.limitsByRole.entrySet().stream())
                                .collect(Collectors.toUnmodifiableMap(
                                        Map.Entry::getKey, Map.Entry::getValue, UserLimits::strictest)));
    }

    /** The strictest of each. */
    public UserLimits limits() {
        return limitsByRole.values().stream().reduce(UserLimits.NONE, UserLimits::strictest);
    }
}
