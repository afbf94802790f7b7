package dev.mongogate.server.app;

import com.sun.management.HotSpotDiagnosticMXBean;
import com.sun.management.VMOption;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.util.concurrent.TimeUnit;
import javax.management.JMException;
import javax.management.ObjectName;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a JVM that was given no options at a proxy's size; it would size itself by the machine. A jar cannot carry options,
 * so this uses those that can be set while it runs. It leaves alone what the user has set, and a JVM that lacks them.
 */
final class Footprint {
    private static final Logger LOG = LoggerFactory.getLogger(Footprint.class);
    private static final long COMPILING_MILLIS = 250;
    private static final long LITTLE_LIVE = 24 << 20;

    private final @Nullable CompilationMXBean compiler = ManagementFactory.getCompilationMXBean();
    private boolean trims = compiler != null && compiler.isCompilationTimeMonitoringSupported();
    private long trimmedAtCompiled;
    private final long settledBytes;
    private long nextShrinkAt = System.nanoTime();
    private long patience = TimeUnit.SECONDS.toNanos(2);

    /** Collects once, which also moves the accounts to the old generation. Otherwise the first collections would each copy them. */
    Footprint() {
        setIfDefault("MaxHeapFreeRatio", "72");
        setIfDefault("G1PeriodicGCInterval", "300000");
        System.gc();
        settledBytes = Runtime.getRuntime().totalMemory();
    }

    void keepSmall() {
        shrinkAfterAJump();
        trimAfterCompiling();
    }

    /**
     * A few slow collections, as while the compiler has the processors, make G1 take a few hundred megabytes for good. Undoing
     * that stops all threads briefly, so it is done only while little is live, and ever more rarely in case G1 was right.
     */
    private void shrinkAfterAJump() {
        if (Runtime.getRuntime().totalMemory() > 2 * settledBytes
                && System.nanoTime() - nextShrinkAt > 0
                && oldBytes() < LITTLE_LIVE) {
            System.gc();
            patience *= 2;
            nextShrinkAt = System.nanoTime() + patience;
        }
    }

    /** As much as can be, under another collector. */
    private static long oldBytes() {
        return ManagementFactory.getMemoryPoolMXBeans().stream()
                .filter(pool -> pool.getName().equals("G1 Old Gen"))
                .mapToLong(pool -> pool.getUsage().getUsed())
                .findAny()
                .orElse(Long.MAX_VALUE);
    }

    /** The compiler's working memory, tens of megabytes, stays with the C library until it is asked for. */
    private void trimAfterCompiling() {
        if (!trims || compiler == null || compiler.getTotalCompilationTime() - trimmedAtCompiled < COMPILING_MILLIS) {
            return;
        }
        trimmedAtCompiled = compiler.getTotalCompilationTime();
        try {
            ManagementFactory.getPlatformMBeanServer()
                    .invoke(
                            new ObjectName("com.sun.management:type=DiagnosticCommand"),
                            "systemTrimNativeHeap",
                            null,
                            null);
        } catch (JMException | RuntimeException e) {
            trims = false;
            LOG.debug("This JVM cannot trim its native heap.", e);
        }
    }

    private static void setIfDefault(String option, String value) {
        try {
            HotSpotDiagnosticMXBean jvm = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
            if (jvm != null && jvm.getVMOption(option).getOrigin() == VMOption.Origin.DEFAULT) {
                jvm.setVMOption(option, value);
            }
        } catch (IllegalArgumentException | LinkageError e) {
            LOG.debug("This JVM does not take {}.", option, e);
        }
    }
}
