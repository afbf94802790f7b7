package dev.mongogate.server.app;

import java.util.concurrent.CountDownLatch;
import org.slf4j.LoggerFactory;

/** Handles operating-system signals. The JDK's only way is in an unsupported package, so it is found by reflection. */
public final class Signals {
    private Signals() {}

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

    /** Serves until SIGTERM or Ctrl-C, and then stops the server. */
    public static void serveUntilStopped(Server server) throws InterruptedException {
        CountDownLatch stop = new CountDownLatch(1);
        if (!on("HUP", server::hangUp)) {
            LoggerFactory.getLogger(Signals.class)
                    .info("SIGHUP is ignored here, as under nohup. Changed and moved files are still noticed.");
        }
        CountDownLatch hurry = new CountDownLatch(2);
        Runnable onSignal = () -> {
            stop.countDown();
            hurry.countDown();
        };
        on("INT", onSignal);
        if (!on("TERM", onSignal)) {
            Runtime.getRuntime().addShutdownHook(new Thread(server::close));
        }
        stop.await();
        server.shutDown(hurry);
    }
}
