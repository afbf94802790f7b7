package dev.mongogate.it;

import com.mongodb.MongoException;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import java.util.ArrayList;
import java.util.stream.Stream;
import org.bson.Document;

/** The Java driver's turn in {@code scripts/client-matrix}. */
public final class MatrixClient {
    private MatrixClient() {}

    public static void main(String[] arguments) {
        try (MongoClient client = MongoClients.create(arguments[0])) {
            MongoCollection<Document> items = client.getDatabase("shop").getCollection("java");
            items.insertMany(Stream.generate(Document::new).limit(5).toList());
            int code = 0;
            try {
                client.getDatabase("hr").getCollection("staff").find().first();
            } catch (MongoException e) {
                code = e.getCode();
            }
            int read = items.find().batchSize(2).into(new ArrayList<>()).size();
            System.out.println(com.mongodb.internal.build.MongoDriverVersion.VERSION + " " + read + " " + code);
        }
    }
}
