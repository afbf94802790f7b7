package dev.mongogate.core.policy;

import dev.mongogate.core.model.Documents;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** The keys of one kind of mapping in a policy. The readers take their allowed keys from it, and so does the JSON Schema. */
final class Keys {
    /** A reader takes any scalar for its text. */
    static final BsonDocument TEXT = BsonDocument.parse("{type: ['string', 'number', 'boolean']}");

    static final BsonDocument FLAG = BsonDocument.parse(
            "{anyOf: [{type: 'boolean'}, {type: 'string', pattern: '^([Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO)$'}]}");
    static final BsonDocument NUMBER =
            BsonDocument.parse("{type: ['integer', 'string'], minimum: 0, pattern: '^[0-9]+$'}");
    static final BsonDocument MAPPING = BsonDocument.parse("{type: 'object'}");
    static final BsonDocument NOTHING = BsonDocument.parse("{type: 'null'}");

    private final BsonDocument properties = new BsonDocument();
    private final List<String> required = new ArrayList<>();
    private Set<String> ignored = Set.of();

    Keys required(String name, BsonDocument type, String description) {
        required.add(name);
        return optional(name, type, description);
    }

    Keys optional(String name, BsonDocument type, String description) {
        properties.put(name, type.clone().append("description", new BsonString(description)));
        return this;
    }

    Keys and(Keys more) {
        properties.putAll(more.properties);
        required.addAll(more.required);
        return this;
    }

    /** Those that may stand there and mean nothing, as in a server's export. */
    Keys ignoring(Set<String> names) {
        ignored = names;
        return this;
    }

    List<String> names() {
        return List.copyOf(properties.keySet());
    }

    Set<String> ignored() {
        return ignored;
    }

    BsonDocument schema() {
        BsonDocument all = properties.clone();
        new TreeSet<>(ignored)
                .forEach(name -> all.put(name, BsonDocument.parse("{description: 'Ignored.', doNotSuggest: true}")));
        BsonDocument schema =
                MAPPING.clone().append("properties", all).append("additionalProperties", BsonBoolean.FALSE);
        return required.isEmpty() ? schema : schema.append("required", Documents.strings(required));
    }

    static BsonDocument words(Collection<String> words) {
        return new BsonDocument("enum", Documents.strings(words));
    }

    static BsonDocument anyOf(BsonDocument... types) {
        return new BsonDocument("anyOf", new BsonArray(List.of(types)));
    }

    /** A single item stands for a list of one, and nothing for an empty list. */
    static BsonDocument list(BsonDocument item) {
        return anyOf(new BsonDocument("type", new BsonString("array")).append("items", item), item, NOTHING);
    }

    static BsonDocument valuesOf(BsonDocument value) {
        return MAPPING.clone().append("additionalProperties", value);
    }
}
