package dev.mongogate.core.policy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.junit.jupiter.api.Test;

/** Holds the schema and the reader together, with a validator that is not ours. */
class PolicySchemaTest {
    private static final com.networknt.schema.JsonSchema SCHEMA = com.networknt.schema.JsonSchemaFactory.getInstance(
                    com.networknt.schema.SpecVersion.VersionFlag.V7)
            .getSchema(PolicySchema.json());
    private static final BsonDocument FULL = BsonDocument.parse("""
            {roles: [{role: 'r', db: 'admin', roles: [{role: 'read', db: 'wiki'}],
               privileges: [{resource: {db: 'shop', collection: 'orders'}, actions: ['find', 'insert'], rows: {t: 1}, stamp: true, hide: ['a'], mask: {b: 'last4'}},
                            {resource: {dbPattern: 'x*', collectionPattern: 'y*'}, actions: ['find'], show: ['a']}],
               deny: [{resource: {cluster: true}, actions: ['shutdown']}],
               limits: {commandsPerSecond: 1, connections: 1, maxTimeMS: 1, javascript: false, unfilteredWrites: false},
               authenticationRestrictions: [{clientSource: ['10.0.0.0/8'], serverAddress: ['10.0.0.1']}],
               accept: [{warning: 'way-around', reason: 'meant'}]}],
             users: [{user: 'u', db: 'admin', password: 'p', previousPassword: 'q', locked: false, until: '2100-01-01T00:00:00Z', customData: {a: 1},
               mechanisms: ['SCRAM-SHA-256'], roles: [{role: 'r', db: 'admin', until: '2100-01-01T00:00:00Z'}]}],
             trust: [{network: '10.0.0.0/8', user: 'u', db: 'admin'}],
             commands: [{command: 'vacuum', adminOnly: true, needs: [{resource: 'collection', actions: ['compact']}]}],
             identity: {oidc: [{issuer: 'https://id.example.com', audience: 'a', authNamePrefix: 'p', authorizationClaim: 'groups', clientId: 'c'}],
               ldap: {servers: 'ldaps://dc.example.com', timeoutMS: 100, nestedGroups: false, queryTemplate: '{USER}?memberOf?base',
                 userToDNMapping: [{match: '(.+)', substitution: 'uid={0},dc=example'}]}}}""");
    /** Their keys are the user's own. */
    private static final Set<String> FREE = Set.of("rows", "customData", "mask");

    @Test
    void bothTakeEveryPolicyOfTheProject() throws IOException {
        assertThat(List.of(readerTakes(FULL.toJson()), schemaTakes(FULL.toJson())))
                .containsOnly(true);
        List<String> policies = new ArrayList<>(List.of(
                Files.readString(Path.of("../config/policy.yaml")),
                Files.readString(Path.of("../examples/tenants/policy.yaml"))));
        try (Stream<Path> pages = Files.list(Path.of("../docs"))) {
            pages.filter(page -> page.toString().endsWith(".md"))
                    .flatMap(page -> Pattern.compile("(?s)```yaml\n(.*?)```")
                            .matcher(TextFile.read(page))
                            .results())
                    .map(block -> block.group(1))
                    .filter(PolicySchemaTest::readerTakes)
                    .forEach(policies::add);
        }
        assertThat(policies)
                .hasSizeGreaterThan(4)
                .allSatisfy(text -> assertThat(SCHEMA.validate(text, com.networknt.schema.InputFormat.YAML))
                        .isEmpty());
    }

    @Test
    void bothRefuseAnUnknownKeyInAnyMapping() {
        assertThat(mappings(FULL).count()).isGreaterThan(18);
        for (int i = 0; i < mappings(FULL).count(); i++) {
            BsonDocument changed = FULL.clone();
            mappings(changed).toList().get(i).put("misspelt", new BsonString("x"));
            assertThat(List.of(readerTakes(changed.toJson()), schemaTakes(changed.toJson())))
                    .as(changed.toJson())
                    .containsOnly(false);
        }
    }

    /** The reader knows more than a schema can say, so only this direction holds. It reads a null name as that word, which an editor should mark. */
    @Test
    void theSchemaRefusesNothingThatTheReaderTakes() {
        List<BsonValue> values = new ArrayList<>(BsonArray.parse("[1, 'x', true, 'no', [], ['x'], {}]"));
        List<String> wronglyRefused = new ArrayList<>();
        int refused = 0;
        for (int i = 0; i < mappings(FULL).count(); i++) {
            for (String key : mappings(FULL).toList().get(i).keySet()) {
                for (int choice = 0; choice <= values.size(); choice++) {
                    BsonDocument changed = FULL.clone();
                    BsonDocument mapping = mappings(changed).toList().get(i);
                    mapping.remove(key);
                    mapping.putAll(
                            choice < values.size() ? new BsonDocument(key, values.get(choice)) : new BsonDocument());
                    boolean taken = schemaTakes(changed.toJson());
                    refused += taken ? 0 : 1;
                    if (!taken && readerTakes(changed.toJson())) {
                        wronglyRefused.add(i + " " + key + ": " + mapping.get(key));
                    }
                }
            }
        }
        assertThat(wronglyRefused).isEmpty();
        assertThat(refused).isGreaterThan(200);
    }

    private static Stream<BsonDocument> mappings(BsonValue value) {
        if (value instanceof BsonDocument document) {
            return Stream.concat(
                    Stream.of(document),
                    document.entrySet().stream()
                            .filter(each -> !FREE.contains(each.getKey()))
                            .flatMap(each -> mappings(each.getValue())));
        }
        return value.isArray() ? value.asArray().stream().flatMap(PolicySchemaTest::mappings) : Stream.empty();
    }

    private static boolean schemaTakes(String json) {
        return SCHEMA.validate(json, com.networknt.schema.InputFormat.JSON).isEmpty();
    }

    private static boolean readerTakes(String text) {
        try {
            PolicyReader.parse(Path.of("policy.yaml"), text, null);
            return true;
        } catch (InputException e) {
            return false;
        }
    }
}
