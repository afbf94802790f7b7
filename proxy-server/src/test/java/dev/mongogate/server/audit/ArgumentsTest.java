package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.Command;
import java.util.List;
import org.bson.BsonDocument;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ArgumentsTest {
    @ParameterizedTest(name = "{0} of {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        SHAPE | {find: 'a', filter: {pin: {$in: [1, 2, 3, 4]}}}              | {find: '?string', filter: {pin: {$in: ['?int32', '?int32', '?int32', '...']}}}
        FULL  | {find: 'a', filter: {at: {$date: 5}}, lsid: {}}              | {find: 'a', filter: {at: {$date: 5}}}
        FULL  | {explain: {createUser: 'a', pwd: 'secret'}}                  | {explain: {createUser: 'a', pwd: 'xxx'}}
        FULL  | {hello: 1, speculativeAuthenticate: {payload: 'secret'}}     | {hello: 1, speculativeAuthenticate: 'xxx'}
        FULL  | {saslContinue: 1, payload: 'secret'}                         | {saslContinue: '?int32', payload: 'xxx'}
        FULL  | {update: 'a', u: {'credentials.SCRAM-SHA-1.salt': 'secret'}} | {update: 'a', u: {'credentials.SCRAM-SHA-1.salt': 'xxx'}}
        FULL  | {hello: 1, saslSupportedMechs: 'admin.secret'}               | {hello: 1, saslSupportedMechs: 'xxx'}
        FULL  | {insert: 'a', documents: [{votes: {'ann@x.org': 1}}]}        | {insert: 'a', documents: [{votes: {'ann@x.org': 1}}]}
        """)
    void argumentsNeverShowSecrets(Arguments.Detail detail, String command, String expected) {
        byte[] rendered = Arguments.render(Command.of("shop", BsonDocument.parse(command)), List.of(), detail);
        assertThat(BsonDocument.parse(new String(rendered, UTF_8))).isEqualTo(BsonDocument.parse(expected));
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        documents: [{line2: 1, votes: {ann: 1, bob: {up: 1}}}]       | documents: [{line2: N, votes: {'?1': N, '?2': {'?1': N}}}]
        documents: [{'ann.lee@x.org': 1, u4711: 1, xKqPzRtWmB: 1}]   | documents: [{'?1': N, '?2': N, '?3': N}]
        documents: [{'65f1c0ffee0ddba11ad0beef': 1, userID: 1}]      | documents: [{'?1': N, userID: N}]
        documents: [{filter: {ann: 1}, indexes: {bob: 1}}]           | documents: [{filter: {'?1': N}, indexes: {'?1': N}}]
        updates: [{q: {'m.ann': 1}, u: {$inc: {'m.a': 1, 'm.b': 1}}}] | updates: [{q: {'m.?1': N}, u: {$inc: {'m.?1': N, 'm.?2': N}}}]
        updates: [{u: {$set: {größe: {ann: 1}}}, multi: 1}]          | updates: [{u: {$set: {größe: {'?1': N}}}, multi: N}]
        filter: {$or: [{m: {$elemMatch: {ann: {$gt: 1}}}}]}          | filter: {$or: [{m: {$elemMatch: {'?1': {$gt: N}}}}]}
        pipeline: [{$set: {m: {$literal: {ann: 1}}}}]                | pipeline: [{$set: {m: {$literal: {'?1': N}}}}]
        pipeline: [{$lookup: {pipeline: [{$match: {m: {ann: 1}}}]}}] | pipeline: [{$lookup: {pipeline: [{$match: {m: {'?1': N}}}]}}]
        comment: {ann: 1}, let: {bob: 1}, writeConcern: {w: 1}       | comment: {'?1': N}, let: {'?1': N}, writeConcern: {w: N}
        """)
    void aShapeNamesTopLevelFieldsAndNoKeysOfMaps(String arguments, String expected) {
        Command command = Command.of("shop", BsonDocument.parse("{any: 1, " + arguments + "}"));
        assertThat(BsonDocument.parse(new String(Arguments.render(command, List.of(), Arguments.Detail.SHAPE), UTF_8)))
                .isEqualTo(BsonDocument.parse(("{any: N, " + expected + "}").replace("N", "'?int32'")));
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        it reads "votes.ann", which is hidden  | it reads "votes.?", which is hidden
        the option "hint" is not "ann@x.org"   | the option "hint" is not "?"
        the field 'o'neil@x.org' comes twice   | the field '?' comes twice
        "ann@x.org" had the wrong type         | "?" had the wrong type
        """)
    void aReasonQuotesNoKeysOfMaps(String reason, String expected) {
        assertThat(FieldNames.inMessage(reason)).isEqualTo(expected);
    }
}
