package dev.mongogate.core.query;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The operators and variables that the model has: those that look at nothing but the values that they are given. */
final class ExpressionOperators {
    /** These give a value for any input, so they tell nothing of a document that the row filter then rejects. */
    static final Set<String> NEVER_FAIL =
            names("$eq $ne $gt $gte $lt $lte $cmp $and $or $not $ifNull $cond $type $isArray $isNumber");

    static final Set<String> METADATA = names("textScore geoNearDistance geoNearPoint randVal");

    /** All but {@code CLUSTER_TIME} have a value wherever the server takes them. */
    static final Set<String> SYSTEM_VARIABLES = names("ROOT CURRENT REMOVE NOW CLUSTER_TIME KEEP PRUNE DESCEND IDX");

    /** The arguments that give a variable its name. */
    static final Set<String> BINDING = names("as valueAs arrayIndexAs");

    private static final Set<String> POSITIONAL = names("""
            $eq $ne $gt $gte $lt $lte $cmp $in $and $or $not $ifNull $type $isArray $isNumber $size $binarySize $bsonSize $rand $expr
            $abs $add $ceil $divide $exp $floor $ln $log $log10 $mod $multiply $pow $round $sqrt $subtract $trunc $sigmoid
            $sin $cos $tan $asin $acos $atan $atan2 $sinh $cosh $tanh $asinh $acosh $atanh $degreesToRadians $radiansToDegrees
            $bitAnd $bitOr $bitXor $bitNot $arrayElemAt $arrayToObject $concatArrays $first $last $indexOfArray $objectToArray
            $range $reverseArray $slice $mergeObjects $allElementsTrue $anyElementTrue $setDifference $setEquals $setIntersection
            $setIsSubset $setUnion $concat $indexOfBytes $indexOfCP $split $strLenBytes $strLenCP $strcasecmp $substr $substrBytes
            $substrCP $toLower $toUpper $tsSecond $tsIncrement $currentDate $toBool $toDate $toDecimal $toDouble $toInt $toLong
            $toObjectId $toString $toUUID $toHashedIndexKey $addToSet $avg $count $max $min $push $stdDevPop $stdDevSamp $sum
            $covariancePop $covarianceSamp $denseRank $documentNumber $linearFill $locf $rank""");

    /** On each line, operators and then the names of their arguments. */
    private static final Map<String, Set<String>> NAMED = table("""
            $cond if then else
            $switch branches default
            $let vars in
            $filter input as cond limit arrayIndexAs
            $map input as in arrayIndexAs
            $reduce input initialValue in as valueAs arrayIndexAs
            $firstN $lastN $maxN $minN input n
            $sortArray input sortBy
            $zip inputs useLongestLength defaults
            $getField $unsetField field input
            $setField field input value
            $ltrim $rtrim $trim input chars
            $regexFind $regexFindAll $regexMatch input regex options
            $replaceOne $replaceAll input find replacement
            $dateAdd $dateSubtract startDate unit amount timezone
            $dateDiff startDate endDate unit timezone startOfWeek
            $dateTrunc date unit binSize timezone startOfWeek
            $dateFromParts year month day hour minute second millisecond isoWeekYear isoWeek isoDayOfWeek timezone
            $dateToParts date timezone iso8601
            $dateFromString dateString format timezone onError onNull
            $dateToString date format timezone onNull
            $dayOfMonth $dayOfWeek $dayOfYear $hour $isoDayOfWeek $isoWeek $isoWeekYear $millisecond $minute $month $second $week $year date timezone
            $convert input to onError onNull format byteOrder base
            $top $bottom $topN $bottomN output sortBy n input
            $median $percentile input p method
            $derivative $integral input unit
            $expMovingAvg input N alpha
            $shift output by default
            $minMaxScaler input min max""");

    private ExpressionOperators() {}

    static boolean knows(String operator) {
        return POSITIONAL.contains(operator) || NAMED.containsKey(operator);
    }

    /** Null if its arguments have no names. */
    static @Nullable Set<String> argumentsOf(String operator) {
        return NAMED.get(operator);
    }

    private static Map<String, Set<String>> table(String lines) {
        Map<String, Set<String>> table = new HashMap<>();
        for (String line : lines.split("\n")) {
            Map<Boolean, Set<String>> words = names(line).stream()
                    .collect(Collectors.partitioningBy(word -> word.startsWith("$"), Collectors.toSet()));
            requireNonNull(words.get(true)).forEach(operator -> table.put(operator, requireNonNull(words.get(false))));
        }
        return table;
    }

    private static Set<String> names(String words) {
        return Set.of(words.strip().split("\\s+"));
    }
}
