package dev.mongogate.server.embedded;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StoreQueriesTest {
    private static final List<BsonDocument> USERS = List.of(
            BsonDocument.parse("{_id: 1, user: 'ann', id: UUID('00000000-0000-4000-8000-000000000001')}"),
            BsonDocument.parse("{_id: 2, user: 'bob', id: UUID('00000000-0000-4000-8000-000000000002')}"));
    private static final String ENDLESS = "{user: {$regex: '" + "(|)".repeat(45) + "(?!)'}}";

    /** Filling the heap takes seconds on a busy machine, and must not end by the time limit. */
    private StoreQueries queries = new StoreQueries(Duration.ofSeconds(90));

    @AfterEach
    void stop() {
        queries.close();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            {filter: {user: 'ann', $or: [{db: {$in: ['a']}}]}} | true
            {filter: {user: {$regex: '^ann', $options: 'i'}}}  | true
            {filter: {}, sort: {user: 1}, limit: 3}            | true
            {filter: {user: {$regex: '(a+)+b'}}}               | false
            {filter: {user: {$not: {$in: [/a*b/]}}}}           | false
            {filter: {$expr: {$range: [0, 2000000000]}}}       | false
            {filter: {user: {$operatorOfTomorrow: 1}}}         | false
            {projection: {a: {$range: [0, 2000000000]}}}       | false
            {pipeline: []}                                     | false
            """)
    void onlyWhatIsKnownToEndRunsInTheGate(String arguments, boolean bounded) {
        assertThat(QueryCost.isBounded(BsonDocument.parse(arguments), USERS)).isEqualTo(bounded);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {user: "TEXT"}           | 9000 | 1
            {user: "TEXT"}           | 4000 | 100000
            {user: {$regex: "TEXT"}} | 300  | 1
            """)
    void aPlainQueryIsUnboundedWhenItOrTheDocumentsAreLarge(String filter, int length, int documentLength) {
        BsonDocument arguments = BsonDocument.parse("{filter: " + filter.replace("TEXT", "a".repeat(length)) + "}");
        BsonDocument document = new BsonDocument("user", new BsonString("a".repeat(documentLength)));
        assertThat(QueryCost.isBounded(arguments, List.of(document))).isFalse();
    }

    @Test
    void anEndlessFilterIsStoppedAndTheNextIsAnswered() {
        queries.close();
        queries = new StoreQueries(StoreQueries.RUN_LIMIT);
        CompletableFuture<List<BsonDocument>> endless = filter("eve", ENDLESS);
        assertThat(filter("ann", "{user: 'bob'}").join()).containsExactly(USERS.get(1));
        assertThat(codeOf(endless)).isEqualTo(ErrorCode.TIME_LIMIT_EXCEEDED);
        assertThat(filter("ann", "{user: {$regex: '^a(n)+'}}").join()).containsExactly(USERS.get(0));
    }

    @Test
    void aQueryThatFillsMemoryFailsAlone() {
        String doubling = ", {$addFields: {user: {$concat: ['$user', '$user', '$user', '$user']}}}";
        BsonDocument command =
                BsonDocument.parse("{aggregate: 'a', pipeline: [{$limit: 1}" + doubling.repeat(15) + "]}");
        assertThat(codeOf(queries.read("eve", () -> USERS, command))).isEqualTo(ErrorCode.MEMORY_LIMIT_EXCEEDED);
    }

    @Test
    void aWriteGivesTheDocumentsBeforeAndAfter() {
        BsonDocument delete = BsonDocument.parse("{delete: 'a', deletes: [{q: {user: 'ann'}, limit: 1}]}");
        StoreQueries.Written written =
                queries.write("boss", () -> USERS, List.of(delete)).join();
        assertThat(written.before()).isEqualTo(USERS);
        assertThat(written.after()).containsExactly(USERS.get(1));
    }

    private CompletableFuture<List<BsonDocument>> filter(String user, String filter) {
        return queries.filter(user, USERS, BsonDocument.parse(filter));
    }

    private static ErrorCode codeOf(CompletableFuture<?> failing) {
        return ((CommandError)
                        failing.handle((result, failure) -> failure.getCause()).join())
                .code();
    }
}
