package dev.mongogate.server.answer;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.TransactionFields;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;

/** What mongod checks of any command's transaction and API fields. The gate checks it for the commands that it answers. */
final class CommandOptions {
    private CommandOptions() {}

    static void check(Command command, CommandSpec spec, Deployment deployment, boolean requiresApiVersion) {
        if (deployment.allFrom(Release.V5_0)) {
            checkApi(command, spec, deployment, requiresApiVersion);
        }
        checkTransaction(command, spec, deployment);
    }

    private static void checkApi(Command command, CommandSpec spec, Deployment deployment, boolean required) {
        Field version = command.given("apiVersion");
        boolean strict = flag(command, "apiStrict");
        flag(command, "apiDeprecationErrors");
        if (version == null && (command.given("apiStrict") != null || command.given("apiDeprecationErrors") != null)) {
            throw ErrorCode.API_VERSION_MISSING.error(
                    "Provided apiStrict and/or apiDeprecationErrors without passing apiVersion");
        }
        // Health checks and logins go on, so that a client without a version gets as far as an error that says so.
        if (version == null
                && required
                && spec.needsLogin(Deployment.UNKNOWN)
                && !command.transaction().isInTransaction()) {
            throw ErrorCode.API_VERSION_REQUIRED.error(
                    "The apiVersion parameter is required, please configure your MongoClient's API version");
        }
        if (version != null && !version.string().equals("1")) {
            throw ErrorCode.API_VERSION_ERROR.error("API version must be \"1\"");
        }
        if (strict && deployment.isOutsideStableApi(spec)) {
            throw ErrorCode.API_STRICT_ERROR.error(
                    "Provided apiStrict:true, but the command " + spec.name() + " is not in API Version 1");
        }
    }

    private static boolean flag(Command command, String name) {
        Field field = command.given(name);
        if (field != null && field.type() != Field.BOOLEAN) {
            throw Documents.wrongType(name, "a boolean");
        }
        return field != null && field.truthy();
    }

    private static void checkTransaction(Command command, CommandSpec spec, Deployment deployment) {
        TransactionFields fields = command.transaction();
        boolean numbered = fields.isNumbered();
        boolean inTransaction = fields.isInTransaction();
        boolean starts = fields.starts();
        if (starts && !inTransaction) {
            throw ErrorCode.INVALID_OPTIONS.error(
                    "'startTransaction' field requires 'autocommit' field to also be specified");
        }
        if (!numbered && !inTransaction) {
            return;
        }
        if (!spec.needsLogin(deployment)) {
            throw inTransaction
                    ? notInTransaction(spec)
                    : ErrorCode.TAKES_NO_SESSION.error("It is illegal to provide a txnNumber for this command");
        }
        if (!numbered || !command.has("lsid")) {
            throw ErrorCode.INVALID_OPTIONS.error("A transaction needs both a session id and a transaction number");
        }
        if (deployment.kind() == Deployment.Kind.STANDALONE) {
            throw ErrorCode.ILLEGAL_OPERATION.error(
                    "Transaction numbers are only allowed on a replica set member or mongos");
        }
        if (inTransaction && (starts || spec.transactions() != Transactions.JOINS)) {
            throw notInTransaction(spec);
        }
        if (!inTransaction && spec.transactions() != Transactions.RETRYABLE_WRITE) {
            throw ErrorCode.NOT_RETRYABLE.error(
                    "txnNumber may only be provided for multi-document transactions and retryable write commands, which "
                            + spec.name() + " is not");
        }
    }

    private static CommandError notInTransaction(CommandSpec spec) {
        return ErrorCode.NOT_IN_TRANSACTION.error("Cannot run '" + spec.name() + "' in a multi-document transaction.");
    }
}
