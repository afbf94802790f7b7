package dev.mongogate.server.embedded;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** The far end of a {@link QueryProcess}. It answers each job on its standard input with a result or an error. */
final class QueryProcessMain {
    /** How much larger than its job a result may be, beyond the two copies of the documents that a write gives back. */
    private static final int MAX_GROWTH = 16 << 20;

    private QueryProcessMain() {}

    /** The main thread only reads, so that it sees the gate go even while a job runs for ever. */
    public static void main(String[] arguments) {
        DataOutputStream out = new DataOutputStream(new FileOutputStream(FileDescriptor.out));
        DataInputStream in = new DataInputStream(System.in);
        System.setOut(System.err);
        ExecutorService worker = Executors.newSingleThreadExecutor();
        try {
            // The first answer says that the engine is loaded, which is not to count against a client's time.
            send(out, answer(BsonView.encode(ScratchJob.read(List.of(), BsonDocument.parse("{find: 'a'}")))));
            while (true) {
                byte[] job = QueryProcess.receive(in);
                worker.execute(() -> send(out, answer(job)));
            }
        } catch (IOException | OutOfMemoryError ended) {
            Runtime.getRuntime().halt(0);
        }
    }

    private static byte[] answer(byte[] job) {
        try {
            byte[] result = BsonView.encode(new BsonDocument("result", ScratchJob.run(QueryProcess.decode(job))));
            return result.length <= 2L * job.length + MAX_GROWTH
                    ? result
                    : error(ErrorCode.OBJECT_TOO_LARGE, "the result is too large");
        } catch (CommandError e) {
            return error(e.code(), e.getMessage());
        } catch (OutOfMemoryError | StackOverflowError e) {
            return error(
                    ErrorCode.MEMORY_LIMIT_EXCEEDED,
                    "the query needs more memory than mongogate gives one on accounts");
        } catch (RuntimeException e) {
            return error(ErrorCode.COMMAND_NOT_SUPPORTED, "the embedded database cannot run this query");
        }
    }

    private static byte[] error(ErrorCode code, String message) {
        return BsonView.encode(
                new BsonDocument("error", new BsonString(code.name())).append("message", new BsonString(message)));
    }

    private static void send(DataOutputStream out, byte[] message) {
        try {
            QueryProcess.send(out, message);
        } catch (IOException gone) {
            Runtime.getRuntime().halt(0);
        }
    }
}
