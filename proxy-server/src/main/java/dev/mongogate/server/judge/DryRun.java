package dev.mongogate.server.judge;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.ErrorCode;

/** What observe mode lets through in spite of a refusal. */
final class DryRun {
    private DryRun() {}

    /**
     * All but what changes accounts, since that would outlast the dry run, and what the backend does not have. A driver
     * answers an expired token by itself, and without that its sessions would change hands.
     */
    static boolean forwards(Decision.Refused refused) {
        return refused.error().code() != ErrorCode.COMMAND_NOT_FOUND
                && refused.error().code() != ErrorCode.REAUTHENTICATION_REQUIRED
                && refused.row().answer() != Answer.ACCOUNTS
                && refused.missing().stream().noneMatch(AccountDocuments::isWrittenBy);
    }
}
