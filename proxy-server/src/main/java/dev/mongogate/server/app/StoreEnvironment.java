package dev.mongogate.server.app;

import com.mongodb.MongoException;
import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonDocument;

/** Gives the account commands a query matcher and the backend's collections. */
record StoreEnvironment(Backend backend) implements AccountCommands.Environment {
    @Override
    public boolean matches(BsonDocument document, BsonDocument filter) {
        return EmbeddedDatabase.matches(document, filter);
    }

    @Override
    public List<BsonDocument> readAll(Resource collection) throws IOException {
        try {
            return backend.driver()
                    .getDatabase(collection.db())
                    .getCollection(collection.collection(), BsonDocument.class)
                    .find()
                    .into(new ArrayList<>());
        } catch (MongoException | IllegalArgumentException e) {
            throw new IOException("cannot read " + collection, e);
        }
    }
}
