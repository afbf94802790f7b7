package dev.mongogate.server.rewrite;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.TestFrames;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RewriterTest {
    private final SessionIds ids = new SessionIds(() -> OwnLogin.NONE);
    private final Rewriter rewriter = new Rewriter(
            new Sessions(ids, name -> Fakes.ACCOUNTS.user(name) != null, new AnonymousWork(new Cursors(1, null))),
            new Listings(new OperationStages(caller -> List.of(7L)), ids),
            PresentedVersion.OF_BACKEND,
            new ClusterClock(),
            Workers.inline());

    @Test
    void aSessionGetsItsUserAndWhatIsNotBelievedIsDropped() {
        BsonDocument sent = rewritten(
                "ann",
                "shop",
                "{find: 'a', clientOperationKey: 1, $clusterTime: {clusterTime: Timestamp(2147483000, 1)}, "
                        + Fakes.SESSION + "}");
        assertThat(sent).containsOnlyKeys("find", "lsid", "$db");
        assertThat(sent.getDocument("lsid").getBinary("uid").getData())
                .isEqualTo(Identity.sessionOwner(new Name("ann", "shop")));
    }

    @Test
    void killingAllSessionsKillsOnlyOnesOwn() {
        assertThat(rewritten("ann", "admin", "{killSessions: []}").getArray("killAllSessionsByPattern"))
                .containsExactly(
                        new BsonDocument("uid", new BsonBinary(Identity.sessionOwner(new Name("ann", "shop")))));
    }

    @Test
    void aListingIsFilteredOnlyForThoseWhoMayNotSeeAll() {
        assertThat(rewritten("ann", "admin", "{listDatabases: 1, filter: {empty: false}}")
                        .get("filter"))
                .isEqualTo(BsonDocument.parse("{$and: [{name: {$in: ['shop']}}, {empty: false}]}"));
        assertThat(rewritten("boss", "admin", "{listDatabases: 1}")).doesNotContainKey("filter");
    }

    /** Whatever nests for the verdict nests for the rewrite. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "%s",
                "[{$unionWith: {pipeline: %s}}]",
                "[{$lookup: {pipeline: [{$facet: {f: %s}}]}}]",
                "[{$scoreFusion: {input: {pipelines: {p: %s}}}}]",
                "[{$merge: {into: 'a', whenMatched: %s}}]"
            })
    void operationsAreNarrowedAtAnyDepth(String around) {
        String stages = "[{$currentOp: {}}" + ", {$skip: 1}".repeat(9) + "]";
        BsonArray narrowed = BsonArray.parse(stages);
        narrowed.addAll(1, new OperationStages(caller -> List.of(7L)).following(Fakes.caller("ann"), false));
        String expected = new BsonDocument("p", narrowed)
                .toJson(JsonWriterSettings.builder()
                        .outputMode(JsonMode.EXTENDED)
                        .build());
        String command = "{explain: {aggregate: 'a', pipeline: " + around + "}, $db: 'shop'}";
        Request request = Fakes.request("shop", command.formatted(stages));
        EmbeddedChannel channel = write(request, "ann", new Fakes.Script());
        ByteBuf sent = channel.readOutbound();
        assertThat(ByteBufUtil.getBytes(sent))
                .isEqualTo(TestFrames.message(TestFrames.body(
                        command.formatted(expected.substring(expected.indexOf('['), expected.length() - 1)))));
        sent.release();
    }

    @Test
    void aScriptTravelsAsAValueWithTheStoredFunctionsThatItReaches() {
        Fakes.Script members = new Fakes.Script(
                Fakes.batch("{_id: 'near', value: {$code: 'far'}}, {_id: 'far', value: 1}, {_id: 'unused', value: 2}"));
        BsonDocument filter = Fakes.written(
                        write(Fakes.request("shop", "{find: 'a', filter: {$where: 'near()'}}"), "ann", members))
                .getDocument("filter");
        assertThat(filter).containsOnlyKeys("$expr");
        assertThat(filter.toJson())
                .contains("{\"$code\": \"near()\"}", "\"_id\": \"far\"")
                .doesNotContain("unused");
    }

    @Test
    void onlyTheWritesOfThoseWhoMayBypassABlockSaySo() {
        assertThat(rewritten("boss", "shop", "{insert: 'a'}")).containsKey("mayBypassWriteBlocking");
        assertThat(List.of(rewritten("ann", "shop", "{insert: 'a'}"), rewritten("boss", "shop", "{find: 'a'}")))
                .noneMatch(sent -> sent.containsKey("mayBypassWriteBlocking"));
    }

    @Test
    void aTransactionsOpeningIsPutBackOnlyForTheCommandThatLostIt() {
        String insert = "{insert: 'a', autocommit: false, txnNumber: NumberLong(2), " + Fakes.SESSION + "%s}";
        String opening = ", startTransaction: true, readConcern: {level: 'snapshot'}";
        DeferredStart start = DeferredStart.of(
                Fakes.request("shop", insert.formatted(opening)).command());
        for (String other : List.of("", "insert>find", "'a'>'b'", "(2)>(3)", "0001>0002")) {
            String[] change = other.split(">");
            Request again = Fakes.request(
                    "shop",
                    other.isEmpty()
                            ? insert.formatted("")
                            : insert.formatted("").replace(change[0], change[1]));
            EmbeddedChannel channel = new EmbeddedChannel();
            start.restore(again.command(), new Edits(again)).writeTo(channel, channel.newPromise());
            assertThat(Fakes.written(channel)
                            .entrySet()
                            .containsAll(BsonDocument.parse(insert.formatted(opening)).entrySet().stream()
                                    .filter(field -> opening.contains(field.getKey()))
                                    .toList()))
                    .as(other)
                    .isEqualTo(other.isEmpty());
        }
        assertThat(Stream.of("", ", startTransaction: true, readConcern: {afterOpTime: {}}"))
                .allSatisfy(fields -> assertThat(DeferredStart.of(
                                Fakes.request("shop", insert.formatted(fields)).command()))
                        .isNull());
    }

    private BsonDocument rewritten(String user, String db, String command) {
        return Fakes.written(write(Fakes.request(db, command), user, new Fakes.Script()));
    }

    private EmbeddedChannel write(Request request, String user, Members members) {
        JudgedCommand judged = Fakes.judged(request, Fakes.caller(user));
        assertThat(judged.allowed()).isTrue();
        EmbeddedChannel channel = new EmbeddedChannel();
        rewriter.edits(judged, request, members, new Fakes.Work()).join().writeTo(channel, channel.newPromise());
        return channel;
    }
}
