package dev.mongogate.server.cli;

import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.text.TextFile;
import java.io.Console;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "passwd",
        description =
                "Turns a password into SCRAM credentials for the policy file. The password is asked for, or read from standard input.")
final class PasswdCommand extends Subcommand {
    @CommandLine.Parameters(
            paramLabel = "USER",
            arity = "0..1",
            description = "The user's name, without @DB. With it, SCRAM-SHA-1 keys are made too.")
    private @Nullable String user;

    @Override
    public Integer call() throws IOException {
        String password = readPassword();
        if (password.isEmpty()) {
            throw new UsageException("the password is empty");
        }
        List<Mechanism> mechanisms = user == null ? List.of(Mechanism.SCRAM_SHA_256) : List.of(Mechanism.values());
        Credentials credentials;
        try {
            credentials = new PasswordCredentials(user == null ? "" : user, password, mechanisms);
        } catch (CommandError e) {
            throw new UsageException(e.getMessage());
        }
        out().println("credentials:");
        for (Mechanism mechanism : mechanisms) {
            ScramKeys keys = credentials.keys(mechanism);
            out().printf(
                            Locale.ROOT,
                            "  %s:%n    iterationCount: %d%n    salt: \"%s\"%n    storedKey: \"%s\"%n    serverKey: \"%s\"%n",
                            mechanism,
                            keys.iterationCount(),
                            keys.salt(),
                            keys.storedKey(),
                            keys.serverKey());
        }
        return Main.YES;
    }

    private String readPassword() throws IOException {
        Console console = Terminal.console();
        if (console == null) {
            byte[] line = System.in.readNBytes(TextFile.MAX_BYTES + 1);
            return TextFile.decode(Path.of("standard input"), line)
                    .lines()
                    .findFirst()
                    .orElse("");
        }
        char[] first = Objects.requireNonNullElse(console.readPassword("Password: "), new char[0]);
        if (first.length > 0 && !Arrays.equals(first, console.readPassword("Again: "))) {
            throw new UsageException("the two passwords differ");
        }
        return new String(first);
    }
}
