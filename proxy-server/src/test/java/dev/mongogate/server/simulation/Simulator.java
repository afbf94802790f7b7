package dev.mongogate.server.simulation;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.read.ListAppender;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AuditLog;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.LoggerFactory;

/** Runs seeds of the simulation, and takes any warning in the gate's log for a fault. */
final class Simulator implements AutoCloseable {
    private final Logger root = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
    private final Level level = root.getLevel();
    private final ListAppender<ILoggingEvent> warnings = new ListAppender<>();
    private final AuditLog log = Fakes.noLog();
    private final AccountService accounts;

    Simulator(Path folder) {
        accounts = new AccountService(Fakes.POLICY, LocalStore.open(folder), null);
        accounts.reload().join();
        root.setLevel(Level.WARN);
        root.addAppender(warnings);
        warnings.start();
    }

    /** For {@code scripts/planted-faults}. Takes a scratch folder, and prints the first fault of 3,000 seeds, or nothing. */
    public static void main(String[] arguments) throws Exception {
        try (Simulator simulator = new Simulator(Path.of(arguments[0]))) {
            simulator.faults(1, 3000, 1).forEach(System.out::println);
        }
    }

    List<String> faults(long from, long seeds, int most) {
        List<String> faults = new ArrayList<>();
        for (long seed = from; seed < from + seeds && faults.size() < most; seed++) {
            try {
                run(seed);
            } catch (AssertionError | RuntimeException fault) {
                faults.add("seed " + seed + ": " + fault);
            }
        }
        return faults;
    }

    /** Netty catches what a handler or listener throws, and logs it. */
    String run(long seed) {
        warnings.list.clear();
        String outcome = new Simulation(seed, accounts, log).run();
        for (ILoggingEvent warning : warnings.list) {
            Simulation.require(
                    false,
                    "it logged: %s %s",
                    warning.getFormattedMessage(),
                    ThrowableProxyUtil.asString(warning.getThrowableProxy()));
        }
        return outcome;
    }

    @Override
    public void close() throws Exception {
        root.detachAppender(warnings);
        root.setLevel(level);
        accounts.close();
        log.close();
    }
}
