package dev.mongogate.server.app;

import com.mongodb.MongoException;
import com.mongodb.client.MongoCursor;
import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.Backend;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;
import org.bson.RawBsonDocument;
import org.bson.codecs.BsonDocumentCodec;

/** Reads dumped accounts from the backend. A client names the collection, which may be a slow view or a huge one. */
record StoreEnvironment(Backend backend) implements AccountCommands.Environment {
    private static final int MAX_SECONDS = 15;
    private static final int MAX_MEBIBYTES = 32;

    @Override
    public List<BsonDocument> readAll(Resource collection) throws IOException {
        List<BsonDocument> documents = new ArrayList<>();
        long bytes = 0;
        try (MongoCursor<RawBsonDocument> cursor = backend.driver()
                .getDatabase(collection.db())
                .getCollection(collection.collection(), RawBsonDocument.class)
                .find()
                .maxTime(MAX_SECONDS, TimeUnit.SECONDS)
                .cursor()) {
            while (cursor.hasNext()) {
                RawBsonDocument document = cursor.next();
                bytes += document.getByteBuffer().remaining();
                if (bytes > MAX_MEBIBYTES << 20) {
                    throw ErrorCode.OBJECT_TOO_LARGE.error(collection + " holds more than " + MAX_MEBIBYTES
                            + " MiB of accounts; restore one database at a time");
                }
                documents.add(document.decode(new BsonDocumentCodec()));
            }
        } catch (MongoException | IllegalArgumentException e) {
            throw new IOException("cannot read " + collection, e);
        }
        return documents;
    }
}
