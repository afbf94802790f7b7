package dev.mongogate.core.model;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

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
     * @param rows the filter as it was written, with its {@code $user} and {@code $context} references; empty for all
     * @param show empty for all
     */
    public record RestrictedGrant(
            Name role,
            Privilege privilege,
            BsonDocument rows,
            List<String> hide,
            List<String> show,
            Map<String, Mask> mask,
            boolean stamp) {
        /** The keys of a privilege that restrict it. */
        public static final List<String> KEYS = List.of("rows", "hide", "show", "mask", "stamp");

        public RestrictedGrant with(Privilege other) {
            return new RestrictedGrant(role, other, rows, hide, show, mask, stamp);
        }

        public BsonDocument toBson() {
            BsonDocument masks = new BsonDocument();
            mask.forEach((path, kind) -> masks.put(path, new BsonString(kind.toString())));
            BsonDocument document = Privilege.toBsonArray(List.of(privilege))
                    .get(0)
                    .asDocument()
                    .append("rows", rows.clone())
                    .append("hide", Documents.strings(hide))
                    .append("show", Documents.strings(show))
                    .append("mask", masks)
                    .append("stamp", BsonBoolean.valueOf(stamp));
            document.values().removeAll(List.of(new BsonDocument(), new BsonArray(), BsonBoolean.FALSE));
            return document;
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
