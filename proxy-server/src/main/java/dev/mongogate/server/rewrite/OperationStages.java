package dev.mongogate.server.rewrite;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.listen.ClientInfo;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;

/** The stages that follow {@code $currentOp}. The backend knows an operation's user only by its session or its connection's tag. */
public record OperationStages(Function<Caller, List<Long>> cursorsOf) {
    /** Names each operation's users, and unless all are asked for, keeps the caller's own. */
    public List<BsonDocument> following(Caller caller, boolean everyone) {
        List<BsonDocument> stages = new ArrayList<>(everyone ? List.of() : own(caller));
        stages.add(BsonDocument.parse(
                "{$addFields: {effectiveUsers: {$ifNull: ['$" + ClientInfo.NAMES + "', '$effectiveUsers']}}}"));
        return stages;
    }

    /** Keeps the caller's own operations, sessions and cursors. */
    public List<BsonDocument> own(Caller caller) {
        BsonArray owners = Documents.array(caller.identities(), each -> new BsonBinary(each.sessionOwner()));
        BsonArray cursors = Documents.array(cursorsOf.apply(caller), BsonInt64::new);
        BsonArray own = new BsonArray(List.of(
                among("lsid.uid", owners), among(ClientInfo.OWNERS, owners), among("cursor.cursorId", cursors)));
        // No later $match moves ahead of a $limit, where its errors could quote others' operations.
        return List.of(
                new BsonDocument("$match", new BsonDocument("$or", own)),
                new BsonDocument("$limit", new BsonInt32(Integer.MAX_VALUE)));
    }

    private static BsonDocument among(String path, BsonArray values) {
        return new BsonDocument(path, new BsonDocument("$in", values));
    }
}
