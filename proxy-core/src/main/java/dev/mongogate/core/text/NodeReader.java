package dev.mongogate.core.text;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bson.BSONException;
import org.bson.BsonDocument;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.common.Anchor;
import org.snakeyaml.engine.v2.events.AliasEvent;
import org.snakeyaml.engine.v2.events.CollectionEndEvent;
import org.snakeyaml.engine.v2.events.CollectionStartEvent;
import org.snakeyaml.engine.v2.events.Event;
import org.snakeyaml.engine.v2.events.MappingStartEvent;
import org.snakeyaml.engine.v2.events.ScalarEvent;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.ReaderException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.parser.ParserImpl;
import org.snakeyaml.engine.v2.scanner.StreamReader;

/** Parses YAML, JSON, JSON lines or a shell's output into documents. Errors never quote the file, which may hold passwords. */
public final class NodeReader {
    private static final JsonFactory JSON = JsonFactory.builder()
            .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS, JsonReadFeature.ALLOW_TRAILING_COMMA)
            .build();

    /** The starts of the parser's messages that have no text of the file in them. */
    private static final Pattern QUOTES_NOTHING = Pattern.compile(
            "expected .*?(?=, but (found|got))|could not find expected ':'|[a-z ]+ are not allowed here|found unknown escape|found unexpected [a-z ]+");

    private static final String NO_DOCUMENT =
            "this is not a document as mongosh takes it; text and dotted names need quotes, as in {\"param.ns\": \"shop.orders\"}";

    private NodeReader() {}

    public static List<Node> read(Path file, String pasted) {
        String text = Wrapping.removed(file, pasted);
        JsonLocation notJson = null;
        if (looksLikeJson(text)) {
            try {
                return json(file, text);
            } catch (IOException e) {
                notJson = e instanceof JsonProcessingException located ? located.getLocation() : null;
            }
        }
        // YAML takes much of a shell's output too, but reads its escapes and constructors as plain text.
        ShellText.Reading shell = ShellText.read(file, text);
        InputException notShell = shell.failure();
        if (notShell == null && shell.hasShellSyntax()) {
            return shell.documents();
        }
        try {
            List<Node> documents = yaml(file, text);
            // To YAML, a line of script is one long word.
            if (notShell != null
                    && shell.hasShellSyntax()
                    && documents.stream().allMatch(Node.Scalar.class::isInstance)) {
                throw notShell;
            }
            return documents;
        } catch (InputException notYaml) {
            if (notShell == null) {
                return shell.documents();
            }
            if (shell.hasShellSyntax()) {
                throw notShell;
            }
            throw notJson == null
                    ? notYaml
                    : InputException.at(file, notJson.getLineNr(), "not valid JSON at column " + notJson.getColumnNr());
        }
    }

    /**
     * One document as a shell takes it, such as a query on a command line.
     *
     * @throws Node.Unreadable if it is anything else
     */
    public static BsonDocument document(String text) {
        try {
            List<Node> values = ShellText.values(text);
            if (values.size() == 1 && values.get(0) instanceof Node.Mapping) {
                return BsonDocument.parse(ExtendedJson.of(values.get(0)));
            }
        } catch (InputException e) {
            throw new Node.Unreadable(1, e.getMessage().replaceFirst("^:\\d+: ", ""));
        } catch (ShellTokens.Mismatch | org.bson.json.JsonParseException | BSONException | IllegalArgumentException e) {
            throw new Node.Unreadable(1, NO_DOCUMENT);
        }
        throw new Node.Unreadable(1, NO_DOCUMENT);
    }

    /**
     * The values of a list that is written inside a string, with lines counted from the string's.
     *
     * @throws Node.Unreadable if it is no such list
     */
    public static List<Node> embedded(Node.Scalar text) {
        try {
            return ShellText.values("\n".repeat(text.line() - 1) + text.text()).stream()
                    .flatMap(value -> value instanceof Node.Items list ? list.items().stream() : Stream.of(value))
                    .toList();
        } catch (InputException | ShellTokens.Mismatch e) {
            throw new Node.Unreadable(
                    text.line(), "this text is not valid JSON; write it as a YAML list, without the quotes");
        }
    }

    /**
     * Objects to a value that a shell left out of its output.
     *
     * @throws Node.Unreadable if this is one
     */
    public static void requireWhole(Node node) {
        ShellText.requireWhole(node);
    }

    private static boolean looksLikeJson(String text) {
        String start = text.stripLeading();
        return Stream.of("{", "[", "//", "/*").anyMatch(start::startsWith);
    }

    private static List<Node> json(Path file, String text) throws IOException {
        NodeBuilder builder = new NodeBuilder(file);
        try (JsonParser parser = JSON.createParser(text)) {
            for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
                int line = parser.currentTokenLocation().getLineNr();
                if (token.isStructStart()) {
                    builder.begin(line, token == JsonToken.START_OBJECT, null);
                } else if (token.isStructEnd()) {
                    builder.end();
                } else {
                    boolean quoted = token == JsonToken.VALUE_STRING || token == JsonToken.FIELD_NAME;
                    builder.scalar(new Node.Scalar(line, parser.getText(), !quoted), null);
                }
            }
        }
        return builder.documents();
    }

    private static List<Node> yaml(Path file, String text) {
        // One buffer for all: the scanner copies its window at each refill, which is quadratic for a long scalar.
        LoadSettings settings = LoadSettings.builder()
                .setCodePointLimit(TextFile.MAX_BYTES)
                .setBufferSize(Math.max(1024, text.length() + 2))
                .build();
        NodeBuilder builder = new NodeBuilder(file);
        int line = 1;
        try {
            ParserImpl parser = new ParserImpl(settings, new StreamReader(settings, text));
            while (parser.hasNext()) {
                Event event = parser.next();
                line = line(event.getStartMark(), line);
                accept(file, event, line, builder);
            }
        } catch (MarkedYamlEngineException e) {
            int badLine = line(e.getProblemMark(), line);
            throw InputException.at(file, badLine, "not valid YAML: " + explain(e.getProblem(), text, badLine));
        } catch (ReaderException e) {
            int badLine = 1
                    + (int) text.codePoints()
                            .limit(e.getPosition())
                            .filter(c -> c == '\n')
                            .count();
            throw InputException.at(file, badLine, "a control character is not allowed in YAML");
        } catch (YamlEngineException | IllegalArgumentException e) {
            throw InputException.at(file, line, "not valid YAML");
        }
        return builder.documents();
    }

    /** The parser's complaint without the text that it quotes, and the likely mend. */
    private static String explain(String problem, String text, int line) {
        if (problem.contains("TAB")) {
            return "indent with spaces, not tabs";
        }
        if (text.lines().limit(line).skip(Math.max(0, line - 2)).anyMatch(near -> near.contains("\u00A0"))) {
            return "this line or the one before has a no-break space; type a plain space";
        }
        String hint = "; text with special characters needs quotes";
        if (problem.startsWith("found character '")) {
            return "a value cannot begin with this character" + hint;
        }
        Matcher known = QUOTES_NOTHING.matcher(problem);
        return (known.lookingAt() ? known.group() : "unexpected character") + hint;
    }

    private static void accept(Path file, Event event, int line, NodeBuilder builder) {
        if (event instanceof ScalarEvent scalar) {
            // Otherwise the password !abc would silently become nothing.
            if (scalar.getTag().filter(tag -> !tag.startsWith("tag:yaml.org")).isPresent()) {
                throw InputException.at(file, line, "a value that begins with ! needs quotes");
            }
            builder.scalar(
                    new Node.Scalar(
                            line,
                            scalar.getValue(),
                            scalar.isPlain() && scalar.getTag().isEmpty()),
                    scalar.getAnchor().map(Anchor::getValue).orElse(null));
        } else if (event instanceof CollectionStartEvent start) {
            builder.begin(
                    line,
                    event instanceof MappingStartEvent,
                    start.getAnchor().map(Anchor::getValue).orElse(null));
        } else if (event instanceof CollectionEndEvent) {
            builder.end();
        } else if (event instanceof AliasEvent alias) {
            builder.alias(line, alias.getAlias().getValue());
        }
    }

    private static int line(Optional<Mark> mark, int fallback) {
        return mark.map(found -> found.getLine() + 1).orElse(fallback);
    }
}
