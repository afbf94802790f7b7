package dev.mongogate.core.accounts;

import java.io.Closeable;
import java.io.IOException;

/** Where the accounts that commands create are kept. One thread uses it, and its calls block. */
public interface AccountStore extends Closeable {
    /** What the store holds now. The same object comes back while nothing has changed. */
    StoredAccounts load() throws IOException;

    /**
     * Makes a change durable. It was worked out from the last {@link #load}.
     *
     * @return false if another writer got in between; load and work it out again
     */
    boolean apply(Change change) throws IOException;
}
