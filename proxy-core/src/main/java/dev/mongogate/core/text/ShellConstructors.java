package dev.mongogate.core.text;

import static java.util.Objects.requireNonNull;

import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntUnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bson.BsonBinary;
import org.bson.BsonBinarySubType;
import org.bson.BsonDateTime;
import org.bson.BsonDecimal128;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonJavaScript;
import org.bson.BsonMaxKey;
import org.bson.BsonMinKey;
import org.bson.BsonObjectId;
import org.bson.BsonRegularExpression;
import org.bson.BsonSymbol;
import org.bson.BsonTimestamp;
import org.bson.BsonValue;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.bson.types.Decimal128;
import org.bson.types.ObjectId;

/** Turns the calls that shells print for BSON values, such as {@code ISODate("...")} and {@code Long(5)}, into Extended JSON. */
final class ShellConstructors {
    /** It may lack its end, since YAML's flow style cuts a call at a comma. */
    private static final Pattern CALL = Pattern.compile(
            "(?s)(?:new +)?(ISODate|Date|Long|NumberLong|Int32|NumberInt|Double|Decimal128|NumberDecimal|ObjectId|UUID|MD5|BinData"
                    + "|HexData|Binary|Binary\\.createFrom\\w+|Timestamp|MinKey|MaxKey|Code|BSONSymbol|RegExp|BSONRegExp|DBRef)"
                    + "\\((?:(.*)\\)|[^)]*)");

    private static final Pattern HEX_BUFFER = Pattern.compile("Buffer\\.from\\(.(\\p{XDigit}*)., *.hex.\\)");

    private static final JsonWriterSettings EXACT =
            JsonWriterSettings.builder().outputMode(JsonMode.EXTENDED).build();

    private ShellConstructors() {}

    static boolean isCall(String text) {
        return text.indexOf('(') > 0 && CALL.matcher(text).matches();
    }

    static String json(Node.Scalar call) {
        Matcher parts = CALL.matcher(call.text());
        String name = parts.matches() ? parts.group(1) : "";
        try {
            BsonValue value = value(name, ShellText.values(requireNonNull(parts.group(2))));
            String document = new BsonDocument("v", value).toJson(EXACT);
            return document.substring(document.indexOf(':') + 1, document.length() - 1);
        } catch (RuntimeException e) {
            throw new Node.Unreadable(
                    call.line(),
                    "this " + name
                            + "(...) is not understood, and will not be taken for text. Write the value as Extended JSON,"
                            + " such as {$date: \"2027-01-31T18:00:00Z\"}, or put it in quotes if it is text");
        }
    }

    private static BsonValue value(String name, List<Node> arguments) {
        IntFunction<String> text = i -> ((Node.Scalar) arguments.get(i)).text();
        IntFunction<String> optional = i -> i < arguments.size() ? text.apply(i) : "";
        IntFunction<Byte> subtype = i -> i < arguments.size() ? (byte) Integer.parseInt(text.apply(i)) : 0;
        return switch (name) {
            case "ISODate", "Date" -> new BsonDateTime(millis(text.apply(0)));
            case "Long", "NumberLong" -> new BsonInt64(Long.parseLong(only(arguments)));
            case "Int32", "NumberInt" -> new BsonInt32(Integer.parseInt(only(arguments)));
            case "Double" -> new BsonDouble(Double.parseDouble(only(arguments)));
            case "Decimal128", "NumberDecimal" -> new BsonDecimal128(Decimal128.parse(only(arguments)));
            case "ObjectId" -> new BsonObjectId(new ObjectId(only(arguments)));
            case "UUID" -> uuid(only(arguments));
            case "MD5" -> new BsonBinary(BsonBinarySubType.MD5, HexFormat.of().parseHex(only(arguments)));
            case "BinData" ->
                new BsonBinary(subtype.apply(0), Base64.getDecoder().decode(text.apply(1)));
            case "HexData" -> new BsonBinary(subtype.apply(0), HexFormat.of().parseHex(text.apply(1)));
            case "Binary.createFromBase64" ->
                new BsonBinary(subtype.apply(1), Base64.getDecoder().decode(text.apply(0)));
            case "Binary.createFromHexString" ->
                new BsonBinary(subtype.apply(1), HexFormat.of().parseHex(text.apply(0)));
            case "Binary" ->
                new BsonBinary(
                        subtype.apply(1),
                        HexFormat.of()
                                .parseHex(HEX_BUFFER
                                        .matcher(text.apply(0))
                                        .results()
                                        .findFirst()
                                        .orElseThrow()
                                        .group(1)));
            case "Timestamp" -> timestamp(arguments);
            case "MinKey" -> new BsonMinKey();
            case "MaxKey" -> new BsonMaxKey();
            case "Code" -> new BsonJavaScript(only(arguments));
            case "BSONSymbol" -> new BsonSymbol(only(arguments));
            case "RegExp", "BSONRegExp" -> new BsonRegularExpression(text.apply(0), optional.apply(1));
            default -> throw new IllegalArgumentException(name);
        };
    }

    private static String only(List<Node> arguments) {
        if (arguments.size() != 1) {
            throw new IllegalArgumentException("one argument");
        }
        return ((Node.Scalar) arguments.get(0)).text();
    }

    /** As in the shells, a time without a zone is UTC. */
    private static long millis(String time) {
        return time.matches("-?\\d+") ? Long.parseLong(time) : Times.parse(time).toEpochMilli();
    }

    private static BsonBinary uuid(String text) {
        BsonBinary binary =
                new BsonBinary(BsonBinarySubType.UUID_STANDARD, HexFormat.of().parseHex(text.replace("-", "")));
        return new BsonBinary(binary.asUuid());
    }

    private static BsonTimestamp timestamp(List<Node> arguments) {
        List<Node> parts = arguments.get(0) instanceof Node.Mapping named
                ? List.of(requireNonNull(named.get("t")), requireNonNull(named.get("i")))
                : arguments;
        IntUnaryOperator part = i -> Integer.parseUnsignedInt(((Node.Scalar) parts.get(i)).text());
        return new BsonTimestamp(part.applyAsInt(0), part.applyAsInt(1));
    }
}
