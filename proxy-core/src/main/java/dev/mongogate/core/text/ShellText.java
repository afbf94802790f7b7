package dev.mongogate.core.text;

import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads what people copy out of mongosh and the legacy shell: printed values, the prompts and commands between them, and
 * calls of {@code createRole} and {@code createUser}. Nothing is evaluated. A constructor such as {@code ISODate("...")}
 * becomes a plain scalar with its own text.
 */
final class ShellText {
    private static final String ELIDED = "[...]";
    private static final Pattern PROMPT =
            Pattern.compile("(?mU)(?:[\\w.:-]++\\h){0,6}(?:\\[[\\w:\\h-]++]\\h)?([\\w:$-]*+)>(?=\\h|$)");
    private static final Pattern COLOUR = Pattern.compile("\\e\\[[\\d;]*[A-Za-z]");
    private static final Pattern CONTINUATION = Pattern.compile("(?m)^(?:\\.{3,}|\\|)(?= |$)(?! \\d+ more)");
    private static final Pattern USE = Pattern.compile("(?:use|switched to db|already on db) +([^\\s;]+)");
    private static final Pattern CREATE = Pattern.compile(
            "(?:await +)?db(?:\\.getSiblingDB\\(\\s*['\"]([^'\"]+)['\"]\\s*\\))?\\s*\\.create(Role|User)\\(");
    private static final Pattern QUESTION = Pattern.compile(
            "show (?:users|roles)|(?=db\\.|print|E?JSON\\.).*\\b(?:get(?:Roles?|Users?)|(?:roles|users)Info|system\\.(?:roles|users)\\.find)\\b.*");
    private static final Pattern CHATTER =
            Pattern.compile("Successfully added (?:user|role):|(?:bye|exit)\\b|#.*|={16}\\sWarning: [^=]{1,999}={16}");
    private static final Pattern SCRIPT = Pattern.compile("db[. =]|(?:const|var|let) ");
    private static final Pattern WORD = Pattern.compile("[\\p{L}_$][\\p{L}\\p{N}_$]*|\\d+");
    private static final Pattern LITERAL =
            Pattern.compile("(?:true|false|null|-?\\d+(?:\\.\\d+)?(?:[eE][-+]?\\d+)?)\\b");
    private static final Pattern ODD_NUMBER = Pattern.compile("(?:NaN|-?Infinity)\\b");
    private static final Pattern CALL = Pattern.compile("(?:new +)?([A-Za-z][\\w.]*)\\(");
    private static final Pattern REGEX = Pattern.compile("/((?:[^/\\\\\n]|\\\\.){1,500}+)/([a-z]*)");
    private static final Pattern SHORTENED =
            Pattern.compile("\\[(?:Object|Array)]|\\.\\.\\. \\d+ more (?:items?|characters?)");

    private final Path file;
    private final ShellTokens tokens;
    private NodeBuilder builder;
    private int callDepth;
    private @Nullable String db;
    private boolean hasShellSyntax;
    private boolean followsCreation;

    /**
     * What came of it.
     *
     * @param hasShellSyntax whether the text had anything that only a shell writes. Otherwise it may be meant as YAML.
     * @param failure why it could not be read to its end
     */
    record Reading(
            List<Node> documents,
            boolean hasShellSyntax,
            @Nullable InputException failure) {}

    private ShellText(Path file, String text) {
        this.file = file;
        this.tokens = new ShellTokens(text);
        this.builder = new NodeBuilder(file);
    }

    static Reading read(Path file, String text) {
        ShellText reader = new ShellText(
                file, CONTINUATION.matcher(COLOUR.matcher(text).replaceAll("")).replaceAll(""));
        try {
            while (!reader.tokens.isAtEnd()) {
                reader.statement();
            }
            return new Reading(reader.builder.documents(), reader.hasShellSyntax, null);
        } catch (ShellTokens.Mismatch e) {
            return new Reading(
                    List.of(),
                    reader.hasShellSyntax,
                    InputException.at(
                            file,
                            reader.tokens.line(),
                            "this is from a shell, of which only printed values, \"use DB\", createRole and createUser can be read."
                                    + " Remove this line, or write its value out"));
        }
    }

    /** A call's arguments. */
    static List<Node> values(String text) {
        ShellText reader = new ShellText(Path.of(""), text + ")");
        reader.items(')');
        if (!reader.tokens.isAtEnd()) {
            throw new ShellTokens.Mismatch();
        }
        return reader.builder.documents();
    }

    /** Objects to a value that the shell left out of its output. */
    static void requireWhole(Node node) {
        if (node instanceof Node.Scalar scalar
                && scalar.plain()
                && scalar.text().equals(ELIDED)) {
            throw new Node.Unreadable(
                    node.line(), "the shell shortened this value. Print it whole, with print(EJSON.stringify(...))");
        }
    }

    private void statement() {
        int line = tokens.line();
        MatchResult found;
        if (tokens.isAt("{[")) {
            if (followsCreation) {
                reply();
            } else {
                value();
            }
        } else if ((found = tokens.take(CREATE)) != null) {
            creation(found, line);
        } else if ((found = tokens.take(USE)) != null) {
            db = found.group(1);
            hasShellSyntax = true;
        } else if ((found = tokens.take(PROMPT)) != null) {
            // mongosh's prompt ends with the database. The legacy shell's has the member's state, or nothing.
            db = found.group(1).matches("[^:]+") && !found.group(1).equals("mongos") ? found.group(1) : db;
            hasShellSyntax = true;
        } else if (tokens.take(QUESTION) != null) {
            followsCreation = false;
            hasShellSyntax = true;
        } else if (tokens.take(SCRIPT) != null) {
            hasShellSyntax = true;
            throw new ShellTokens.Mismatch();
        } else if (tokens.take(CHATTER) == null) {
            tokens.require(';');
        }
    }

    /** The call's document with its database, which is what a policy calls a role or a user. What follows is the reply. */
    private void creation(MatchResult call, int line) {
        String target = call.group(1) != null ? call.group(1) : db;
        if (target == null) {
            throw InputException.at(
                    file,
                    line,
                    "db.create" + call.group(2)
                            + " does not say which database it runs on. Put a line such as \"use shop\" before it");
        }
        hasShellSyntax = true;
        followsCreation = true;
        tokens.require('{');
        builder.begin(line, true, null);
        builder.scalar(new Node.Scalar(line, "db", false), null);
        builder.scalar(new Node.Scalar(line, target, false), null);
        entries();
        builder.end();
        if (tokens.take(',')) {
            aside(() -> items(')'));
        } else {
            tokens.require(')');
        }
    }

    /** A shell answers a creation with {@code ok}, or by repeating it. */
    private void reply() {
        int line = tokens.line();
        List<Node> read = aside(this::value);
        if (!(read.get(0) instanceof Node.Mapping reply)
                || reply.get("db") != null
                || Stream.of("ok", "role", "user").allMatch(key -> reply.get(key) == null)) {
            throw InputException.at(
                    file, line, "this follows a createRole or createUser, and is not its reply. Put it before them");
        }
    }

    private void value() {
        int line = tokens.line();
        int start = tokens.position();
        MatchResult found;
        if (tokens.take(SHORTENED) != null) {
            fromShell(line, ELIDED);
        } else if (tokens.take('{')) {
            builder.begin(line, true, null);
            entries();
            builder.end();
        } else if (tokens.take('[')) {
            builder.begin(line, false, null);
            items(']');
            builder.end();
        } else if (tokens.isAt("'\"`")) {
            builder.scalar(new Node.Scalar(line, tokens.string(), false), null);
        } else if ((found = tokens.take(LITERAL)) != null) {
            builder.scalar(new Node.Scalar(line, found.group(), true), null);
        } else if ((found = tokens.take(ODD_NUMBER)) != null) {
            builder.scalar(new Node.Scalar(line, "Double('" + found.group() + "')", true), null);
        } else if ((found = tokens.take(REGEX)) != null) {
            builder.scalar(
                    new Node.Scalar(
                            line, "RegExp(" + Words.quote(found.group(1)) + ", '" + found.group(2) + "')", true),
                    null);
        } else {
            call(line, start);
        }
    }

    private void call(int line, int start) {
        MatchResult call = tokens.take(CALL);
        if (call == null || ++callDepth > Node.MAX_DEPTH) {
            throw new ShellTokens.Mismatch();
        }
        if (call.group(1).equals("passwordPrompt")) {
            throw InputException.at(
                    file, line, "a policy cannot prompt for a password. Write passwordEnv: 'NAME' in place of pwd");
        }
        aside(() -> items(')'));
        callDepth--;
        if (!ShellConstructors.isCall(tokens.since(start)) && !call.group(1).equals("Buffer.from")) {
            throw new ShellTokens.Mismatch();
        }
        fromShell(line, tokens.since(start));
    }

    private void entries() {
        while (!tokens.take('}')) {
            int line = tokens.line();
            MatchResult word = tokens.take(WORD);
            builder.scalar(new Node.Scalar(line, word != null ? word.group() : tokens.string(), false), null);
            tokens.require(':');
            value();
            if (!tokens.isAt("}")) {
                tokens.require(',');
            }
        }
    }

    private void items(char end) {
        while (!tokens.take(end)) {
            value();
            if (!tokens.isAt(String.valueOf(end))) {
                tokens.require(',');
            }
        }
    }

    private void fromShell(int line, String text) {
        hasShellSyntax = true;
        builder.scalar(new Node.Scalar(line, text, true), null);
    }

    /** Reads past something that is no part of the documents. */
    private List<Node> aside(Runnable reading) {
        NodeBuilder kept = builder;
        NodeBuilder spare = new NodeBuilder(file);
        builder = spare;
        reading.run();
        builder = kept;
        return spare.documents();
    }
}
