package dev.mongogate.server.embedded;

import dev.mongogate.core.model.Documents;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Work for the embedded engine on a few documents. Job and result are BSON, so that another process can do it. */
final class ScratchJob {
    private ScratchJob() {}

    /** Its result has {@code matches}, a boolean for each document. */
    static BsonDocument filter(List<BsonDocument> documents, BsonDocument filter) {
        return job("filter", documents).append("filter", filter);
    }

    /** Its result is the command's reply. */
    static BsonDocument read(List<BsonDocument> documents, BsonDocument command) {
        return job("read", documents).append("command", command);
    }

    /** Its result has the commands' {@code replies}, and the documents {@code before} and {@code after} them. */
    static BsonDocument write(List<BsonDocument> documents, List<BsonDocument> commands) {
        return job("write", documents).append("commands", new BsonArray(commands));
    }

    static BsonDocument run(BsonDocument job) {
        List<BsonDocument> documents = documents(job, "documents");
        String kind = job.getString("kind").getValue();
        if (kind.equals("filter")) {
            List<Boolean> matches = ScratchCollection.matches(documents, job.getDocument("filter"));
            return new BsonDocument("matches", Documents.array(matches, BsonBoolean::valueOf));
        }
        ScratchCollection scratch = new ScratchCollection(documents);
        if (kind.equals("read")) {
            return scratch.run(job.getDocument("command"));
        }
        return new BsonDocument("before", new BsonArray(scratch.documents()))
                .append("replies", Documents.array(documents(job, "commands"), scratch::run))
                .append("after", new BsonArray(scratch.documents()));
    }

    static List<BsonDocument> documents(BsonDocument holder, String key) {
        return holder.getArray(key).stream().map(BsonValue::asDocument).toList();
    }

    private static BsonDocument job(String kind, List<BsonDocument> documents) {
        return new BsonDocument("kind", new BsonString(kind)).append("documents", new BsonArray(documents));
    }
}
