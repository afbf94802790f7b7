package dev.mongogate.server.app;

import java.util.concurrent.CountDownLatch;
import org.slf4j.LoggerFactory;

/** Handles operating-system signals. The JDK's only way is in an unsupported package, so it is found by reflection. */
public final class Signals {
    private final CountDownLatch stop = new CountDownLatch(1);
    private final CountDownLatch hurry = new CountDownLatch(2);

    /** Says whether the platform allowed it. The JVM leaves alone a signal that the process was started to ignore. */
    static boolean on(String name, Runnable action) {
        try {
            Class<?> signal = Class.forName("sun.misc.Signal");
            Class<?> handler = Class.forName("sun.misc.SignalHandler");
            Object instance = java.lang.reflect.Proxy.newProxyInstance(
                    Signals.class.getClassLoader(), new Class<?>[] {handler}, (proxy, method, arguments) -> {
                        action.run();
                        return null;
                    });
            Object previous = signal.getMethod("handle", signal, handler)
                    .invoke(null, signal.getConstructor(String.class).newInstance(name), instance);
            return !handler.getField("SIG_IGN").get(null).equals(previous);
        } catch (ReflectiveOperationException e) {
            return false;
        }
    }

    /** From now on, signals are the server's and no longer end the process. */
    public void takeFor(Server server) {
        if (!on("HUP", server::hangUp)) {
            LoggerFactory.getLogger(Signals.class)
                    .info("SIGHUP is ignored here, as under nohup. Changed and moved files are still noticed.");
        }
        Runnable onSignal = () -> {
            stop.countDown();
            hurry.countDown();
        };
        on("INT", onSignal);
        if (!on("TERM", onSignal)) {
            Runtime.getRuntime().addShutdownHook(new Thread(server::close));
        }
    }

    /** Serves until SIGTERM or Ctrl-C, and then stops the server. */
    public void serveUntilStopped(Server server) throws InterruptedException {
        stop.await();
        server.shutDown(hurry);
    }
}
