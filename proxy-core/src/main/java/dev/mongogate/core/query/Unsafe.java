package dev.mongogate.core.query;

import dev.mongogate.core.model.CommandError;

/** A command, or one way of running it, cannot be held to its caller's rows and fields. The message is the reason. */
public final class Unsafe extends RuntimeException {
    private static final long serialVersionUID = 1;

    public Unsafe(String reason) {
        super(reason, null, false, false);
    }

    public static Unsafe holdsHidden(String use, String path) {
        return new Unsafe(use + " " + quoted(path) + ", which is or holds a hidden field");
    }

    public static Unsafe isMasked(String use, String path) {
        return new Unsafe(use + " the masked field " + quoted(path));
    }

    /** For an operator, stage or variable that the model lacks. */
    static Unsafe unknown(String name) {
        return new Unsafe(CommandError.excerpt(name) + " is not allowed");
    }

    public static String quoted(String name) {
        return "\"" + CommandError.excerpt(name) + "\"";
    }
}
