package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.HexFormat;
import java.util.regex.Pattern;

/** Writes names from the log into YAML and onto terminals, where they must stay text. */
final class Yaml {
    private static final Pattern BARE = Pattern.compile("(?!(?i:true|false|null|yes|no|on|off)$)[A-Za-z_][\\w.-]*");

    private Yaml() {}

    static String text(String value) {
        if (BARE.matcher(value).matches()) {
            return value;
        }
        StringBuilder out = new StringBuilder("\"");
        for (int i = 0; i < value.length(); i++) {
            char c = value.charAt(i);
            if (c == '"' || c == '\\') {
                out.append('\\').append(c);
            } else if ((c >= ' ' && c <= '~') || Character.isLetterOrDigit(c)) {
                out.append(c);
            } else {
                out.append("\\u").append(HexFormat.of().toHexDigits(c));
            }
        }
        return out.append('"').toString();
    }

    /** For comments and plain output: quoted only if it holds more than printable ASCII. */
    static String shown(Object value) {
        return value.toString().matches("[ -~]*") ? value.toString() : text(value.toString());
    }

    static String resource(Resource resource) {
        String db = "{db: " + text(resource.db());
        return switch (resource.kind()) {
            case ANY_RESOURCE -> "{anyResource: true}";
            case CLUSTER -> "{cluster: true}";
            case BUCKETS -> db + ", system_buckets: " + text(resource.collection()) + "}";
            case ALL_DATABASES, DATABASE, COLLECTION_NAME, COLLECTION ->
                db + ", collection: " + text(resource.collection()) + "}";
        };
    }

    static String privilege(Privilege privilege) {
        return "{resource: " + resource(privilege.resource()) + ", actions: [" + privilege.actions() + "]}";
    }
}
