package dev.mongogate.server.audit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.server.Fakes;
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
        AuditFilter filter = new AuditFilter(NodeReader.document(query));
        try (AuditLog log =
                new AuditLog(AuditLog.Level.ALL, filter, new RotatingFile(file, 1 << 20, 1), false, RunMarker.NONE)) {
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
        assertThatThrownBy(() -> new AuditFilter(NodeReader.document(query))).hasMessageContaining(expected);
    }

    private static CommandRecord record(Action action, String db, CommandRecord.Verdict verdict) {
        CommandRecord record = new CommandRecord();
        record.command = action.toString();
        record.db = db;
        record.verdict = verdict;
        record.needed = List.of(new Need(action, Resource.of(db, "a")));
        return record;
    }
}
