package dev.mongogate.core.restrict;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.rows.Hidden;
import java.util.List;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ErrorScreenTest {
    private static final Hidden CARD = new Hidden(List.of("card"));
    private static final String DUPLICATE =
            "code: 11000, errmsg: 'E11000 duplicate key error collection: a.b index: i dup key: SECRET'";

    private final ErrorScreen screen =
            new ErrorScreen(new ReplyRules(CARD, false, ReplyRules.Texts.ANY, CARD, Masks.WITHOUT_KEY, null, 0xAB));

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {ok: 0, code: 241, errmsg: 'SECRET', errorLabels: ['L'], novel: 'SECRET'}         | "errorLabels": ["L"]
            {ok: 0, code: 50, errmsg: 'SECRET :: caused by :: out of time'}                   | "errmsg": "out of time"
            {ok: 1, n: 3, writeErrors: [{index: 3, code: 121, errmsg: 'SECRET', errInfo: {a: 'SECRET'}}]} | "index": 3, "code": 121
            {ok: 0, DUPLICATE, keyPattern: {a: 1, card: 1}, keyValue: {card: 'SECRET'}}       | E11000 duplicate key error collection: a.b index: i;
            {ok: 1, err: 'SECRET', code: 28}                                                  | error 000000ab
            {ok: 0, raw: {s0: {errmsg: 'SECRET'}}, code: 16755, errmsg: 'SECRET'}             | "code": 16755
            """)
    void anErrorKeepsWhatDriversNeedAndNoTextOfTheServers(String reply, String kept) {
        assertThat(screened(reply.replace("DUPLICATE", DUPLICATE)).toJson())
                .contains(kept)
                .doesNotContain("SECRET");
    }

    @Test
    void aDuplicateOfVisibleFieldsStaysWholeForAnOrm() {
        String reply = "{ok: 1, writeErrors: [{" + DUPLICATE + ", keyPattern: {mail: 1}, keyValue: {mail: 'a@b'}}]}";

        assertThat(screened(reply)).isEqualTo(BsonDocument.parse(reply));
    }

    @Test
    void theTextIsKeptForTheOperatorUnderTheIdThatTheClientGets() {
        assertThat(screened("{ok: 0, code: 2, errmsg: 'SECRET'}")
                        .getString("errmsg")
                        .getValue())
                .endsWith(screen.reference());
        assertThat(screen.withheld()).containsExactly("SECRET");
    }

    @Test
    void aSuccessGoesAsItCame() {
        assertThat(screen.screened(view("{ok: 1, n: 1, value: {errmsg: 'data', code: 1}}"), false))
                .isNull();
    }

    private BsonDocument screened(String reply) {
        return BsonView.of(screen.screened(view(reply), false)).toDocument();
    }

    private static BsonView view(String json) {
        return BsonView.of(BsonView.encode(BsonDocument.parse(json)));
    }
}
