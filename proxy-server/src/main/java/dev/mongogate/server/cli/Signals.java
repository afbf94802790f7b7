package dev.mongogate.server.cli;

import java.util.concurrent.CountDownLatch;

/** Handles operating-system signals. The JDK's only way is in an unsupported package, so it is found by reflection. */
final class Signals {
    private Signals() {}

    /** Says whether the platform allowed it. */
    static boolean on(String name, Runnable action) {
        try {
            Class<?> signal = Class.forName("sun.misc.Signal");
            Class<?> handler = Class.forName("sun.misc.SignalHandler");
            Object instance = java.lang.reflect.Proxy.newProxyInstance(
                    Signals.class.getClassLoader(), new Class<?>[] {handler}, (proxy, method, arguments) -> {
                        action.run();
                        return null;
                    });
            signal.getMethod("handle", signal, handler)
                    .invoke(null, signal.getConstructor(String.class).newInstance(name), instance);
            return true;
        } catch (ReflectiveOperationException e) {
            return false;
        }
    }

    /** Serves until SIGTERM or Ctrl-C, and then stops the server. */
    static void serveUntilStopped(Server server) throws InterruptedException {
        CountDownLatch stop = new CountDownLatch(1);
        on("HUP", server::hangUp);
        if (!on("TERM", stop::countDown) || !on("INT", stop::countDown)) {
            Runtime.getRuntime().addShutdownHook(new Thread(server::close));
        }
        stop.await();
        server.close();
    }
}
