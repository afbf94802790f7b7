package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.regex.Pattern;
import org.snakeyaml.engine.v2.api.Dump;
import org.snakeyaml.engine.v2.api.DumpSettings;
import org.snakeyaml.engine.v2.common.NonPrintableStyle;
import org.snakeyaml.engine.v2.common.ScalarStyle;

/** Writes names from the log into YAML and onto terminals, where they must stay text. */
final class Yaml {
    private static final Pattern BARE = Pattern.compile("(?!(?i:true|false|null|yes|no|on|off)$)[A-Za-z_][\\w.-]*");

    private Yaml() {}

    static String text(String value) {
        if (BARE.matcher(value).matches()) {
            return value;
        }
        // What is neither ASCII nor a letter could reorder or hide part of a line, so then all is written as escapes.
        boolean plainToSee = value.codePoints().allMatch(c -> c <= '~' || Character.isLetterOrDigit(c));
        DumpSettings settings = DumpSettings.builder()
                .setDefaultScalarStyle(ScalarStyle.DOUBLE_QUOTED)
                .setNonPrintableStyle(NonPrintableStyle.ESCAPE)
                .setUseUnicodeEncoding(plainToSee)
                .setSplitLines(false)
                .build();
        return new Dump(settings).dumpToString(value).stripTrailing();
    }

    /** For comments and plain output: quoted only if it holds more than printable ASCII. */
    static String shown(Object value) {
        return value.toString().matches("[ -~]*") ? value.toString() : text(value.toString());
    }

    static String resource(Resource resource) {
        String db = (resource.hasDatabasePattern() ? "{dbPattern: " : "{db: ") + text(resource.db());
        return switch (resource.kind()) {
            case ANY_RESOURCE -> "{anyResource: true}";
            case CLUSTER -> "{cluster: true}";
            case BUCKETS -> db + ", system_buckets: " + text(resource.collection()) + "}";
            case COLLECTION_PATTERN, BOTH_PATTERNS -> db + ", collectionPattern: " + text(resource.collection()) + "}";
            case ALL_DATABASES, DATABASE, COLLECTION_NAME, COLLECTION, DATABASE_PATTERN ->
                db + ", collection: " + text(resource.collection()) + "}";
        };
    }

    static String privilege(Privilege privilege) {
        return "{resource: " + resource(privilege.resource()) + ", actions: [" + privilege.actions() + "]}";
    }
}
