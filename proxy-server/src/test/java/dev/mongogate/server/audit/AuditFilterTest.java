package dev.mongogate.server.audit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AuditFilterTest {
    @ParameterizedTest(name = "{0} keeps {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {}                                                               | find insert
            {atype: "authCheck", "param.command": {$in: ["insert", "drop"]}} | insert
            {"param.ns": /^HR\\./i}                                          | find
            {"param.ns": {$regex: "^shop"}, result: 0}                       | insert
            {"param.ns": {$not: /^shop/}}                                    | find
            {"param.ns": /^shop\\\\./}                                        | insert
        {"param.ns": {$not: /^\\\\w{2}\\\\.a/}}                              | insert
        {atype: "authenticate", "param.db": "shop"}                      |
        {"needed.actions": "find"}                                       | find
            {needed: {$elemMatch: {"resource.db": "shop", actions: "insert"}}} | insert
            {users: {user: "ann", db: "shop"}, appName: "größe"}             | find insert
            {"users.user": {$ne: "ann"}}                                     |
            {$or: [{durationMicros: {$gt: 5000}}, {failed: true}]}           | insert
            {$nor: [{documents: {$exists: true}}]}                           | find insert
            {ts: {$gt: ISODate("2020-01-01")}, trusted: {$ne: true}}         | find insert
            """)
    void selectsAllowedCommandsAndKeepsAllElse(String query, String kept, @TempDir Path folder) throws IOException {
        Path file = folder.resolve("log");
        AuditFilter filter = filter(query);
        try (AuditLog log =
                new AuditLog(AuditLog.Level.ALL, filter, new RotatingFile(file, 1 << 20), false, RunMarker.NONE)) {
            InetSocketAddress address = new InetSocketAddress("127.0.0.1", 1);
            ConnectionAudit audit = new ConnectionAudit(
                    log,
                    new ConnectionAudit.Origin(UUID.randomUUID(), address, address, "größe", false),
                    Fakes.caller("ann"));
            audit.command(record(Action.FIND, "hr", CommandRecord.Verdict.ALLOWED), 1_000_000);
            audit.command(record(Action.INSERT, "shop", CommandRecord.Verdict.ALLOWED), 9_000_000);
            audit.command(record(Action.REMOVE, "x", CommandRecord.Verdict.DENIED), 1);
            audit.event("dropUser", new BsonDocument(), 0);
        }

        assertThat(Files.readAllLines(file).stream()
                        .map(BsonDocument::parse)
                        .map(each -> each.getDocument("param")
                                .getString("command", each.getString("atype"))
                                .getValue())
                        .collect(Collectors.joining(" ")))
                .isEqualTo("auditConfigure " + (kept == null ? "" : kept + " ") + "remove dropUser");
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {user: "ann"}                   | did you mean "users"?
            {"param.comand": "find"}        | did you mean "command"?
            {$or: [{result: {$gtt: 1}}]}    | unknown operator "$gtt"
            {$where: "true"}                | unknown operator "$where"
            {"param.ns": {$in: "a"}}        | $in takes a list
            {"param.ns": {$regex: "("}}     | Unclosed group
            {param.ns: shop}                | dotted names need quotes
            {result: 0} {result: 1}         | not a document
            """)
    void aQueryThatCouldOnlyMisleadIsRefused(String query, String expected) {
        assertThatThrownBy(() -> filter(query)).hasMessageContaining(expected);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        {atype: {$in: ["createCollection", "dropUser", "authCheck"]}, "param.old": "a"} |
        {atype: /^DROP/i, "users.0.user": "ann", roles: {role: "a", db: "b"}}          |
        {atype: "createIndexes"}                       | no record has the atype "createIndexes"; the nearest is "createIndex"
        {$or: [{atype: {$in: ["logout", "createDatabase"]}}]} | no record has the atype "createDatabase"
        {atype: /^find/}                               | no record has an atype that matches
        {"users.name": "ann"}                          | no record has the field "users.name"
        {users: {$elemMatch: {name: "ann"}}}           | no record has the field "users.name"
        {"param.indexSpec.unique": true}               | no record has the field "param.indexSpec.unique"
        {"param.args.filter": {$exists: true}}         | param.args has nothing without --audit-args full
        """)
    void whatCanNeverOccurIsWarnedOf(String query, String warning) {
        assertThat(filter(query).warnings(Arguments.Detail.NONE))
                .hasSize(warning == null ? 0 : 1)
                .allMatch(each -> each.contains(warning));
    }

    @ParameterizedTest(name = "{0} on {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        /^CORP\\\\ann/ | CORP\\\\ann
        /^(.*a){20}b/  | aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
        """)
    void aBackslashStillMatchesAndATextThatWouldTakeYearsIsKept(String regex, String appName) {
        AuditFilter filter = filter("{appName: " + regex + "}");
        assertThat(filter.keeps(new JsonBuffer().raw("{\"appName\":\"" + appName + "\"}"), ""))
                .isTrue();
        assertThat(filter.keeps(new JsonBuffer().raw("{\"appName\":\"other\"}"), ""))
                .isFalse();
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        {atype: "dropCollection"}                            | true
        {atype: "dropCollection", "param.ns": "hr.salaries"} | true
        {"param.ns": /^hr[.]sal/}                            | true
        {"param.ns": /salaries$/}                            | true
        {atype: /^drop/, "param.ns": "shop.salaries"}        | false
        {"param.ns": /^shop/}                                | false
        {atype: "createCollection", "param.ns": "hr.a"}      | false
        {"users.user": "ann"}                                | false
        """)
    void theDropOfADatabaseStandsInForThoseOfItsCollections(String query, boolean kept) {
        assertThat(filter(query).mayKeepDropIn("hr")).isEqualTo(kept);
    }

    private static CommandRecord record(Action action, String db, CommandRecord.Verdict verdict) {
        CommandRecord record = new CommandRecord();
        record.command = action.toString();
        record.db = db;
        record.verdict = verdict;
        record.needed = List.of(new Need(action, Resource.of(db, "a")));
        return record;
    }

    private static AuditFilter filter(String query) {
        return new AuditFilter(NodeReader.document(query), EmbeddedDatabase::matches);
    }
}
