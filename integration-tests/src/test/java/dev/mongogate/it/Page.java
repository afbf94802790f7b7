package dev.mongogate.it;

import dev.mongogate.core.text.TextFile;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A Markdown file of the project, as its headings and the fenced blocks under each. */
record Page(String text) {
    static final Path ROOT = Path.of("..");

    /** A block is matched whole, so that a shell's comment in it is not taken for a heading. */
    private static final Pattern HEADING_OR_BLOCK = Pattern.compile("(?ms)^#+ ([^\n]+)|^```(\\w*)\n(.*?)^```");

    record Block(String language, String text) {}

    /** From one heading up to the next, of any level. */
    record Section(String heading, List<Block> blocks) {
        List<String> commands() {
            return inLanguage("sh");
        }

        List<String> inLanguage(String language) {
            return blocks.stream()
                    .filter(block -> block.language.equals(language))
                    .map(Block::text)
                    .toList();
        }
    }

    /** The path starts at the project's folder, as in {@code docs/start.md}. */
    static Page read(String path) {
        return new Page(TextFile.read(ROOT.resolve(path)));
    }

    List<Section> sections() {
        List<Section> sections = new ArrayList<>();
        Matcher found = HEADING_OR_BLOCK.matcher(text);
        while (found.find()) {
            if (found.group(1) != null) {
                sections.add(new Section(found.group(1), new ArrayList<>()));
            } else {
                sections.get(sections.size() - 1).blocks.add(new Block(found.group(2), found.group(3)));
            }
        }
        return sections;
    }

    List<Section> sectionsWithCommands() {
        return sections().stream()
                .filter(section -> !section.commands().isEmpty())
                .toList();
    }
}
