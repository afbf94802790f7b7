package dev.mongogate.core.command;

import dev.mongogate.core.model.Namespaces;
import org.jspecify.annotations.Nullable;

/** Recognises what shells ask on connecting and can do without, so that {@code learn} need not grant it. */
public final class ShellProbes {
    private ShellProbes() {}

    public static boolean isProbe(Command command, String subject, @Nullable String appName) {
        return switch (command.name()) {
            case "atlasVersion", "getCmdLineOpts", "getFreeMonitoringStatus" -> true;
            case "getLog" -> subject.equals("startupWarnings");
            // mongosh asks for "foo" to tell a look-alike server by its error.
            case "getParameter" -> command.has("featureCompatibilityVersion") || subject.equals("foo");
            case "aggregate" -> subject.equals("atlascli") && command.db().equals(Namespaces.ADMIN);
            case "replSetGetStatus" -> command.has("forShell");
            case "hostInfo" -> appName != null && (appName.startsWith("mongosh") || appName.startsWith("MongoDB "));
            default -> false;
        };
    }
}
