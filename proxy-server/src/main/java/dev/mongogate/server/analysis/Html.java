package dev.mongogate.server.analysis;

import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.owasp.encoder.Encode;

/** A piece of markup. Text gets in only by being escaped. */
record Html(String markup) {
    static Html text(Object value) {
        StringBuilder out = new StringBuilder();
        String.valueOf(value).codePoints().forEach(c -> {
            if (Character.isISOControl(c) || Character.getType(c) == Character.FORMAT) {
                // Shown as their codes: unseen, they could reorder or hide part of a name.
                out.append("\\u").append(Integer.toHexString(c));
            } else {
                out.appendCodePoint(c);
            }
        });
        return new Html(Encode.forHtml(out.toString()));
    }

    /** Fills each {@code %s} of a template. Whatever is not markup already is escaped. */
    @SuppressWarnings("AnnotateFormatMethod")
    static Html of(String template, Object... values) {
        return new Html(String.format(
                template,
                Arrays.stream(values)
                        .map(value -> (value instanceof Html html ? html : text(value)).markup)
                        .toArray()));
    }

    static Html join(Stream<Html> parts) {
        return new Html(parts.map(Html::markup).collect(Collectors.joining("\n")));
    }
}
