package dev.mongogate.core.restrict;

import dev.mongogate.core.model.CommandError;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The operators that may be used on a restricted collection: those that look at nothing but the values that they are given. */
final class Operators {
    /** These give a value for any input, so they tell nothing of a document that the row filter then rejects. */
    private static final Set<String> NEVER_FAIL = Arguments.names(
            "$eq $ne $gt $gte $lt $lte $cmp $and $or $not $ifNull $cond $type $isArray $isNumber $literal");

    private static final Set<String> ALLOWED = Arguments.names("""
            $eq $ne $gt $gte $lt $lte $in $nin $and $or $nor $not $exists $type $regex $options $mod $all $size $elemMatch $expr
            $bitsAllSet $bitsAllClear $bitsAnySet $bitsAnyClear $comment $jsonSchema $sampleRate $alwaysTrue $alwaysFalse $natural
            $text $search $language $caseSensitive $diacriticSensitive $geoWithin $geoIntersects $near $nearSphere $geometry $box
            $polygon $center $centerSphere $maxDistance $minDistance $ref $id $db
            $abs $add $ceil $divide $exp $floor $ln $log $log10 $multiply $pow $round $sqrt $subtract $trunc $rand $sigmoid
            $sin $cos $tan $asin $acos $atan $atan2 $sinh $cosh $tanh $asinh $acosh $atanh $degreesToRadians $radiansToDegrees
            $bitAnd $bitOr $bitXor $bitNot $cmp $cond $ifNull $switch $let $isArray $isNumber $binarySize $bsonSize
            $arrayElemAt $arrayToObject $concatArrays $filter $first $firstN $last $lastN $indexOfArray $map $maxN $minN
            $objectToArray $range $reduce $reverseArray $slice $sortArray $zip $mergeObjects $getField $setField $unsetField
            $allElementsTrue $anyElementTrue $setDifference $setEquals $setIntersection $setIsSubset $setUnion
            $concat $indexOfBytes $indexOfCP $ltrim $rtrim $trim $regexFind $regexFindAll $regexMatch $replaceOne $replaceAll
            $split $strLenBytes $strLenCP $strcasecmp $substr $substrBytes $substrCP $toLower $toUpper
            $dateAdd $dateSubtract $dateDiff $dateTrunc $dateFromParts $dateToParts $dateFromString $dateToString $dayOfMonth
            $dayOfWeek $dayOfYear $hour $isoDayOfWeek $isoWeek $isoWeekYear $millisecond $minute $month $second $week $year
            $tsSecond $tsIncrement $currentDate
            $convert $toBool $toDate $toDecimal $toDouble $toInt $toLong $toObjectId $toString $toUUID $toHashedIndexKey
            $addToSet $avg $bottom $bottomN $count $max $median $min $percentile $push $stdDevPop $stdDevSamp $sum $top $topN
            $covariancePop $covarianceSamp $denseRank $derivative $documentNumber $expMovingAvg $integral $linearFill $locf
            $rank $shift $minMaxScaler""");

    private static final Set<String> METADATA = Arguments.names("textScore geoNearDistance geoNearPoint randVal");

    private Operators() {}

    static void check(@Nullable BsonValue value) {
        if (value instanceof BsonArray items) {
            items.forEach(Operators::check);
        } else if (value instanceof BsonDocument document) {
            document.forEach(Operators::check);
        } else if (value instanceof BsonString text && text.getValue().startsWith("$$SEARCH_META")) {
            throw new Unsafe("$$SEARCH_META is not allowed");
        }
    }

    static boolean cannotFail(BsonValue expression) {
        if (expression instanceof BsonArray items) {
            return items.stream().allMatch(Operators::cannotFail);
        }
        return !(expression instanceof BsonDocument document)
                || document.entrySet().stream()
                        .allMatch(entry -> entry.getKey().equals("$literal")
                                || ((NEVER_FAIL.contains(entry.getKey())
                                                || !entry.getKey().startsWith("$"))
                                        && cannotFail(entry.getValue())));
    }

    private static void check(String key, BsonValue operand) {
        if (key.indexOf(0) >= 0
                || (key.startsWith("$") && !ALLOWED.contains(key) && !key.equals("$literal") && !key.equals("$meta"))) {
            throw new Unsafe(CommandError.excerpt(key) + " is not allowed");
        }
        if (key.equals("$meta") && !(operand instanceof BsonString kind && METADATA.contains(kind.getValue()))) {
            throw new Unsafe("this $meta would show how documents are stored");
        }
        if (!key.equals("$literal")) {
            check(operand);
        }
    }
}
