package dev.mongogate.server.cli;

/** Wrong usage, in one sentence. The exit status is 2. */
final class UsageException extends RuntimeException {
    private static final long serialVersionUID = 1;

    UsageException(String message) {
        super(message, null, false, false);
    }
}
