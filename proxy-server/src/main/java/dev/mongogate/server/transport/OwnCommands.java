package dev.mongogate.server.transport;

import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;

/** The parts of the commands that the gate runs for itself, and of their replies. */
public final class OwnCommands {
    private OwnCommands() {}

    /** A pipeline that has no collection. */
    public static BsonDocument aggregation(List<BsonDocument> stages) {
        return new BsonDocument("aggregate", new BsonInt32(1))
                .append("pipeline", new BsonArray(stages))
                .append("cursor", new BsonDocument());
    }

    /** The command, in a form that a secondary takes too. */
    public static BsonDocument onAnyMember(BsonDocument command) {
        return command.clone().append("$readPreference", new BsonDocument("mode", new BsonString("primaryPreferred")));
    }

    /** The documents in a cursor reply; none in an error. */
    public static List<BsonDocument> batch(BsonDocument reply) {
        BsonDocument cursor = reply.getDocument("cursor", new BsonDocument());
        return cursor.getArray("firstBatch", cursor.getArray("nextBatch", new BsonArray())).stream()
                .map(BsonValue::asDocument)
                .toList();
    }
}
