package dev.mongogate.server.cursors;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.backend.SessionIds;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CursorsTest {
    private static final SessionIds SESSIONS = new SessionIds(() -> OwnLogin.NONE);

    private final Fakes.Script background = new Fakes.Script("{ok: 1}", "{ok: 1}");
    private final Cursors cursors = new Cursors(2, (member, work) -> work.apply(background));

    @Test
    void aCursorThatIsPushedOutIsKilled() {
        LongStream.of(1, 2, 3).forEach(id -> cursors.keep(Fakes.cursor(id, Fakes.ONE, "ann")));
        assertThat(background.asked)
                .containsExactly(BsonDocument.parse("{killCursors: 'a', cursors: [NumberLong(1)]}"));
        assertThat(cursors.ownedBy(Fakes.caller("ann"))).containsExactly(2L, 3L);
    }

    @Test
    void aClosedConnectionsCursorsAndTransactionAreEnded() {
        DisconnectCleanup cleanup = new DisconnectCleanup(cursors, SESSIONS, (member, work) -> work.apply(background));
        cursors.keep(Fakes.cursor(1, Fakes.ONE, "ann"));
        cleanup.noteOpened(1);
        cleanup.noteSent(
                Fakes.judged(
                        "ann",
                        "shop",
                        "{find: 'a', autocommit: false, txnNumber: NumberLong(4), apiVersion: '1', " + Fakes.SESSION
                                + "}"),
                Fakes.ONE);
        cleanup.run();
        assertThat(background.asked).map(BsonDocument::getFirstKey).containsExactly("killCursors", "abortTransaction");
        assertThat(background.asked.get(1))
                .containsAllEntriesOf(BsonDocument.parse("{txnNumber: NumberLong(4), apiVersion: '1'}"));
        assertThat(cursors.size()).isZero();
    }

    @ParameterizedTest(name = "{0}: {1}")
    @CsvSource({"ann, true", "bob, false"})
    void anotherProxysCursorIsTakenOverIfItsOpeningIsStillAllowed(String user, boolean taken) {
        Fakes.Script members = new Fakes.Script(
                Fakes.batch(""), Fakes.batch("{ns: 'shop.a', cursor: {originatingCommand: {find: 'a'}}}"));
        CursorTakeover takeover = new CursorTakeover(
                cursors, SESSIONS, new Fakes.TwoMembers()::topology, () -> CommandTable.BUILT_IN, () -> null);
        assertThat(takeover.seek(new CursorTakeover.Claim(7, new UUID(1, 1), Fakes.caller(user), Fakes.V8), members)
                        .join())
                .isEqualTo(taken);
        assertThat(members.asked.get(0).toJson()).contains("lsid.uid");
        assertThat(Optional.ofNullable(cursors.get(7)).map(CursorTable.Cursor::member))
                .isEqualTo(Optional.of(Fakes.TWO).filter(member -> taken));
    }

    @ParameterizedTest(name = "{0} and then {1} leave {2}")
    @CsvSource(delimiter = '|', textBlock = """
        {}                  | {}                  | 0
        {}                  | {id: NumberLong(1)} | 1
        {id: NumberLong(1)} | {}                  | 1
        ''                  | ''                  | 1
        """)
    void aCursorIsForgottenOnceARealListingHasTwiceLeftItOut(String first, String second, int left) {
        Fakes.Script member = new Fakes.Script(Fakes.batch(first), Fakes.batch(second));
        Cursors swept = new Cursors(2, (address, work) -> work.apply(member));
        swept.keep(Fakes.cursor(1, Fakes.ONE, "ann"));

        IntStream.range(0, 3).forEach(round -> swept.sweep(true));

        assertThat(swept.size()).isEqualTo(left);
    }
}
