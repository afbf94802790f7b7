package dev.mongogate.server.signon;

import static java.util.Objects.requireNonNull;

/** Why a login fails, for the operator. It never quotes a token or a password. */
public final class Rejection extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final String user;
    private final boolean providersFault;

    private Rejection(String user, String reason, boolean providersFault) {
        super(reason, null, false, false);
        this.user = user;
        this.providersFault = providersFault;
    }

    public static Rejection because(String reason) {
        return new Rejection("", reason, false);
    }

    static Rejection of(String user, String reason) {
        return new Rejection(user, reason, false);
    }

    static Rejection unavailable(String reason) {
        return new Rejection("", reason, true);
    }

    /** Empty unless a valid signature names someone. */
    public String user() {
        return user;
    }

    public String reason() {
        return requireNonNull(getMessage());
    }

    /** Whether the provider gave no verdict. */
    public boolean isProvidersFault() {
        return providersFault;
    }
}
