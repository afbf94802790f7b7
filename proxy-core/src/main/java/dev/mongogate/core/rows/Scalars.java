package dev.mongogate.core.rows;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.math.BigDecimal;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Objects;
import java.util.Set;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Compares single values as a query does under the simple collation. Values of different kinds are never in order. */
final class Scalars {
    private static final Set<BsonType> NUMBERS =
            EnumSet.of(BsonType.INT32, BsonType.INT64, BsonType.DOUBLE, BsonType.DECIMAL128);
    private static final Set<BsonType> ORDERED =
            EnumSet.of(BsonType.STRING, BsonType.DATE_TIME, BsonType.OBJECT_ID, BsonType.TIMESTAMP);
    private static final Set<BsonType> UNORDERED = EnumSet.of(BsonType.BOOLEAN, BsonType.BINARY, BsonType.NULL);

    private Scalars() {}

    static boolean isNumber(BsonValue value) {
        return NUMBERS.contains(value.getBsonType());
    }

    static boolean isOrdered(BsonValue value) {
        return ORDERED.contains(value.getBsonType()) || exact(value) != null;
    }

    static boolean isScalar(BsonValue value) {
        return isOrdered(value) || UNORDERED.contains(value.getBsonType());
    }

    static boolean equal(BsonValue one, BsonValue other) {
        return isNumber(one) ? Objects.equals(compare(one, other), 0) : one.equals(other);
    }

    /** Null if they have no order. */
    static @Nullable Integer compare(BsonValue one, BsonValue other) {
        BigDecimal left = exact(one);
        BigDecimal right = exact(other);
        if (left != null && right != null) {
            return left.compareTo(right);
        }
        if (one.getBsonType() != other.getBsonType()) {
            return null;
        }
        return switch (one.getBsonType()) {
            case STRING ->
                Arrays.compareUnsigned(
                        one.asString().getValue().getBytes(UTF_8),
                        other.asString().getValue().getBytes(UTF_8));
            case DATE_TIME -> one.asDateTime().compareTo(other.asDateTime());
            case OBJECT_ID -> one.asObjectId().compareTo(other.asObjectId());
            case TIMESTAMP ->
                Long.compareUnsigned(
                        one.asTimestamp().getValue(), other.asTimestamp().getValue());
            default -> null;
        };
    }

    /** Null for what is no finite number. */
    private static @Nullable BigDecimal exact(BsonValue value) {
        return switch (value.getBsonType()) {
            case INT32, INT64 -> BigDecimal.valueOf(value.asNumber().longValue());
            case DOUBLE ->
                Double.isFinite(value.asDouble().getValue())
                        ? new BigDecimal(value.asDouble().getValue())
                        : null;
            case DECIMAL128 ->
                value.asDecimal128().getValue().isFinite()
                        ? new BigDecimal(value.asDecimal128().getValue().toString())
                        : null;
            default -> null;
        };
    }
}
