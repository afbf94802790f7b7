package dev.mongogate.core.text;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;

/** A file that cannot be used. Each problem is one line for a person, beginning with the file and line. */
public final class InputException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final boolean unreadable;

    public InputException(List<String> problems) {
        this(String.join("\n", problems), false);
    }

    private InputException(String message, boolean unreadable) {
        super(message, null, false, false);
        this.unreadable = unreadable;
    }

    public static InputException at(Path file, int line, String problem) {
        return new InputException(file + ":" + line + ": " + problem, false);
    }

    public static InputException unreadable(Path file, String reason) {
        return new InputException(file + ": " + reason, true);
    }

    public static InputException unreadable(Path file, IOException cause) {
        return unreadable(file, reason(cause));
    }

    /** The cause in plain words: Java's messages for these are only the path. */
    public static String reason(IOException cause) {
        if (cause instanceof NoSuchFileException) {
            return "no such file or folder";
        }
        if (cause instanceof AccessDeniedException) {
            return "permission denied";
        }
        if (cause instanceof FileAlreadyExistsException) {
            return "a file is in the way";
        }
        String reason = cause instanceof FileSystemException failure ? failure.getReason() : cause.getMessage();
        return reason == null ? cause.getClass().getSimpleName() : reason;
    }

    /** Whether the file could not be read at all, as opposed to holding mistakes. */
    public boolean isUnreadable() {
        return unreadable;
    }

    @Override
    public String getMessage() {
        return requireNonNull(super.getMessage());
    }
}
