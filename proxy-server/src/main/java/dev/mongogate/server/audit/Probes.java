package dev.mongogate.server.audit;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Namespaces;
import org.jspecify.annotations.Nullable;

/** Recognises what shells ask on connecting and can do without, so that {@code learn} need not grant it. */
public final class Probes {
    private Probes() {}

    public static boolean isProbe(Command command, String subject, @Nullable String appName) {
        return switch (command.name()) {
            case "atlasVersion", "getCmdLineOpts", "getFreeMonitoringStatus" -> true;
            case "getLog" -> subject.equals("startupWarnings");
            case "getParameter" -> command.has("featureCompatibilityVersion");
            case "aggregate" -> subject.equals("atlascli") && command.db().equals(Namespaces.ADMIN);
            case "replSetGetStatus" -> command.has("forShell");
            case "hostInfo" -> appName != null && (appName.startsWith("mongosh") || appName.startsWith("MongoDB "));
            default -> false;
        };
    }
}
