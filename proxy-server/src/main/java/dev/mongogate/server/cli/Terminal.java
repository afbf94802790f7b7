package dev.mongogate.server.cli;

import java.io.Console;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Tells a person at a terminal from a pipe. */
final class Terminal {
    private Terminal() {}

    /** The console, if input and output are both a terminal. */
    @SuppressWarnings("SystemConsoleNull") // Java 22 to 24 return one even for pipes; isTerminal then tells.
    static @Nullable Console console() {
        Console console = System.console();
        try {
            return console == null
                            || Boolean.TRUE.equals(
                                    Console.class.getMethod("isTerminal").invoke(console))
                    ? console
                    : null;
        } catch (ReflectiveOperationException olderJava) {
            return console;
        }
    }

    static boolean showsErrors() {
        try {
            return Files.readSymbolicLink(Path.of("/proc/self/fd/2")).toString().matches("/dev/(pts/|tty).*");
        } catch (IOException notLinux) {
            return console() != null;
        }
    }
}
