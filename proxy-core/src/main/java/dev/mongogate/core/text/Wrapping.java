package dev.mongogate.core.text;

import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Takes off what copying puts around a file's text: a Markdown fence, or the command that printed it. Lines keep their numbers. */
final class Wrapping {
    private static final Pattern FENCE = Pattern.compile("(?m)^(?:```+|~~~+)[\\w-]* *$");
    private static final String PROMPT = "(?:\\S{0,64}@\\S{1,255}(?: \\S{1,255})? ?|PS [^>\n]*)?[$%>] ";
    private static final Pattern COMMAND = Pattern.compile("\\A(\\s*)(?:" + PROMPT
            + "(?:sudo )?(?:cat|type|Get-Content|mongo\\w*|bsondump|jq|docker|kubectl)|\\$ \\S+)\\b.*");
    private static final Pattern LAST_PROMPT =
            Pattern.compile("\n(?:\\S{0,64}@\\S{1,255}(?: \\S{1,255})? ?)?[$%]\\s*\\z");

    private Wrapping() {}

    static String removed(Path file, String text) {
        String inside = text.contains("```") || text.contains("~~~") ? unfenced(file, text) : text;
        Matcher command = COMMAND.matcher(inside);
        return command.lookingAt()
                ? LAST_PROMPT.matcher(command.replaceFirst("$1")).replaceFirst("")
                : inside;
    }

    /** Prose may say that a block is only an example, so a file that has any is not guessed at. */
    private static String unfenced(Path file, String text) {
        if (!FENCE.matcher(text).find()) {
            return text;
        }
        StringBuilder kept = new StringBuilder();
        boolean inside = false;
        int number = 0;
        for (String line : text.lines().toList()) {
            number++;
            boolean fence = FENCE.matcher(line).matches();
            if (!fence && !inside && !line.isBlank() && !line.startsWith("#")) {
                throw InputException.at(
                        file,
                        number,
                        "this line is outside the Markdown fence (```). Keep only what is inside the fence");
            }
            inside ^= fence;
            kept.append(fence ? "" : line).append('\n');
        }
        return kept.toString();
    }
}
