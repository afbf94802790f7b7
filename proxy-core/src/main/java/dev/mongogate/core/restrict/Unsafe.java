package dev.mongogate.core.restrict;

import dev.mongogate.core.model.CommandError;

/** A command, or one way of running it, cannot be held to its caller's rows and fields. The message is the reason. */
public final class Unsafe extends RuntimeException {
    private static final long serialVersionUID = 1;

    Unsafe(String reason) {
        super(reason, null, false, false);
    }

    static Unsafe holdsHidden(String use, String path) {
        return new Unsafe(use + " " + quoted(path) + ", which is or holds a hidden field");
    }

    static String quoted(String name) {
        return "\"" + CommandError.excerpt(name) + "\"";
    }
}
