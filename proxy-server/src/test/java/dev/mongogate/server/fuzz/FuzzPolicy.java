package dev.mongogate.server.fuzz;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import java.nio.file.Path;

/** Any file is a policy, or is refused with messages that each name the file. */
public final class FuzzPolicy {
    private static final Path FILE = Path.of("policy.yaml");

    private FuzzPolicy() {}

    public static void fuzzerTestOneInput(byte[] input) {
        try {
            Accounts accounts = Accounts.of(
                    PolicyReader.review(FILE, TextFile.decode(FILE, input), null)
                            .policy(),
                    StoredAccounts.EMPTY);
            accounts.users().forEach(user -> accounts.identity(user.name()));
        } catch (InputException refused) {
            if (!refused.getMessage().lines().allMatch(line -> line.startsWith("policy.yaml:"))) {
                throw new AssertionError(refused);
            }
        }
    }
}
