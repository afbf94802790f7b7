package dev.mongogate.server.embedded;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.loop.FairExecutor;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.RawBsonDocument;
import org.bson.codecs.BsonDocumentCodec;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs {@link ScratchJob}s in a second JVM, one at a time and for users in turn. Neither the engine nor Java's regular
 * expressions can be interrupted or held to a size, so only a process bounds them. It is started when a job comes, and
 * ends when one overruns or none has come for a while.
 */
final class QueryProcess implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(QueryProcess.class);
    private static final Duration START_LIMIT = Duration.ofSeconds(30);
    private static final Duration IDLE_LIMIT = Duration.ofSeconds(60);

    private final Duration runLimit;
    private final ScheduledExecutorService thread;
    private final FairExecutor turns;
    private volatile @Nullable Process process;
    private long jobsRun;
    private long startingNanos;

    QueryProcess(String name, Duration runLimit) {
        this.runLimit = runLimit;
        this.thread = Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory(name, true));
        this.turns = new FairExecutor(thread);
    }

    /** A job may wait for its turn twice as long as it may run. */
    CompletableFuture<BsonDocument> submit(Object user, Supplier<BsonDocument> job) {
        long latestStart = System.nanoTime() + 2 * runLimit.toNanos();
        return CompletableFuture.supplyAsync(
                () -> {
                    if (System.nanoTime() - latestStart > startingNanos) {
                        throw ErrorCode.TIME_LIMIT_EXCEEDED.error(
                                "other slow queries on accounts kept this one waiting");
                    }
                    return run(BsonView.encode(job.get()));
                },
                turns.forUser(user));
    }

    @Override
    public void close() {
        thread.shutdownNow();
        stop();
    }

    static void send(DataOutputStream out, byte[] message) throws IOException {
        out.writeInt(message.length);
        out.write(message);
        out.flush();
    }

    static byte[] receive(DataInputStream in) throws IOException {
        byte[] message = new byte[in.readInt()];
        in.readFully(message);
        return message;
    }

    static BsonDocument decode(byte[] message) {
        return new RawBsonDocument(message).decode(new BsonDocumentCodec());
    }

    private BsonDocument run(byte[] job) {
        BsonDocument answer;
        try {
            Process running = process;
            answer = decode(exchange(running != null && running.isAlive() ? running : start(), job, runLimit));
        } catch (TimeoutException e) {
            throw ErrorCode.TIME_LIMIT_EXCEEDED.error("the query took longer than the " + runLimit.toMillis()
                    + " ms that mongogate gives one on accounts");
        } catch (IOException e) {
            LOG.error("The process for queries on accounts failed: {}", InputException.reason(e));
            throw ErrorCode.OPERATION_FAILED.error("mongogate's process for queries on accounts failed; see its log");
        } finally {
            stopWhenIdle();
        }
        if (answer.containsKey("error")) {
            throw ErrorCode.valueOf(answer.getString("error").getValue())
                    .error(answer.getString("message").getValue());
        }
        return answer.getDocument("result");
    }

    private Process start() throws IOException {
        long began = System.nanoTime();
        ProcessBuilder builder = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xms8m",
                "-Xmx256m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-XX:-UsePerfData",
                // The JVM's own warnings would go to the standard output.
                "-Xlog:disable",
                "-cp",
                System.getProperty("java.class.path"),
                QueryProcessMain.class.getName());
        // The gate's environment holds secrets, and options that are meant for one JVM. The locale decodes the paths.
        builder.environment().keySet().removeIf(name -> !name.matches("LANG|LC_\\w+|LD_LIBRARY_PATH|(?i)SystemRoot"));
        Process started = builder.redirectError(ProcessBuilder.Redirect.DISCARD).start();
        process = started;
        try {
            exchange(started, null, START_LIMIT);
        } catch (TimeoutException e) {
            throw new IOException("it did not start within " + START_LIMIT.toSeconds() + " s", e);
        }
        startingNanos = System.nanoTime() - began;
        return started;
    }

    /** A pipe has no timeout, so the wait is ended by killing the process. */
    private byte[] exchange(Process with, byte @Nullable [] job, Duration limit) throws IOException, TimeoutException {
        CompletableFuture<Boolean> overran =
                new CompletableFuture<Boolean>().completeOnTimeout(true, limit.toMillis(), TimeUnit.MILLISECONDS);
        overran.thenAccept(late -> {
            if (late) {
                with.toHandle().destroyForcibly();
            }
        });
        try {
            if (job != null) {
                send(new DataOutputStream(with.getOutputStream()), job);
            }
            byte[] answer = receive(new DataInputStream(with.getInputStream()));
            if (!overran.complete(false)) {
                stop();
            }
            return answer;
        } catch (IOException e) {
            boolean inTime = overran.complete(false);
            stop();
            if (inTime) {
                throw new IOException(
                        "it ended with status " + with.onExit().join().exitValue(), e);
            }
            throw new TimeoutException();
        }
    }

    private void stopWhenIdle() {
        long last = ++jobsRun;
        thread.schedule(
                () -> {
                    if (jobsRun == last) {
                        stop();
                    }
                },
                IDLE_LIMIT.toSeconds(),
                TimeUnit.SECONDS);
    }

    private void stop() {
        Process running = process;
        process = null;
        if (running != null) {
            running.destroyForcibly();
        }
    }
}
