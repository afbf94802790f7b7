package dev.mongogate.core.text;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Lets a path begin with {@code $CREDENTIALS_DIRECTORY}, the folder in which systemd puts what {@code LoadCredential} names. */
public final class CredentialsDirectory {
    private static final String VARIABLE = "CREDENTIALS_DIRECTORY";
    private static final Pattern START =
            Pattern.compile("(?s)(\\$" + VARIABLE + "|\\$\\{" + VARIABLE + "})(?:/+(.*))?");

    private CredentialsDirectory() {}

    /**
     * The file that a path stands for. A folder that really has the variable's name, dollar sign and all, is taken as it is.
     *
     * @param base what a relative path is relative to; the empty path for the working directory
     * @throws InputException if the path needs the variable, and that is not set
     * @throws java.nio.file.InvalidPathException if the text is no path
     */
    public static Path resolve(Path base, String path, Map<String, String> environment) {
        Matcher start = START.matcher(path);
        if (!start.matches() || Files.exists(base.resolve(start.group(1)))) {
            return base.resolve(path);
        }
        String folder = environment.getOrDefault(VARIABLE, "");
        if (folder.isEmpty()) {
            throw InputException.unreadable(
                    Path.of(path),
                    "the environment variable " + VARIABLE
                            + " is not set; systemd sets it for a unit that has LoadCredential=");
        }
        return start.group(2) == null ? Path.of(folder) : Path.of(folder, start.group(2));
    }

    public static boolean isNamedBy(String path) {
        return START.matcher(path).matches();
    }
}
