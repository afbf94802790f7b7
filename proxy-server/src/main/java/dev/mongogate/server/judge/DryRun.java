package dev.mongogate.server.judge;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.ErrorCode;
import java.util.List;

/** What observe mode lets through in spite of a refusal. */
final class DryRun {
    private DryRun() {}

    /**
     * All but what changes accounts, since that would outlast the dry run, and what the backend does not have,
     * such as the gate's own commands. A driver
     * answers an expired token by itself, and without that its sessions would change hands.
     */
    static boolean forwards(Decision.Refused refused) {
        return refused.error().code() != ErrorCode.COMMAND_NOT_FOUND
                && refused.error().code() != ErrorCode.REAUTHENTICATION_REQUIRED
                && !List.of(Answer.ACCOUNTS, Answer.CLIENTS, Answer.DISCONNECT)
                        .contains(refused.spec().answer())
                && refused.missing().stream().noneMatch(AccountDocuments::isWrittenBy);
    }
}
