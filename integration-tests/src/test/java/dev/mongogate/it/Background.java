package dev.mongogate.it;

import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;

/** Runs the threads of a stand-in server. A closed socket is how they end. */
final class Background {
    private Background() {}

    static void run(Callable<?> work) {
        Thread thread = new Thread(new FutureTask<>(work));
        thread.setDaemon(true);
        thread.start();
    }
}
