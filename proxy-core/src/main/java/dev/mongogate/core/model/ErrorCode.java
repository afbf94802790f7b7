package dev.mongogate.core.model;

/** The error codes of MongoDB that the gate gives itself. */
public enum ErrorCode {
    INTERNAL_ERROR(1, "InternalError"),
    BAD_VALUE(2, "BadValue"),
    NO_SUCH_KEY(4, "NoSuchKey"),
    HOST_UNREACHABLE(6, "HostUnreachable"),
    FAILED_TO_PARSE(9, "FailedToParse"),
    USER_NOT_FOUND(11, "UserNotFound"),
    UNSUPPORTED_FORMAT(12, "UnsupportedFormat"),
    UNAUTHORIZED(13, "Unauthorized"),
    TYPE_MISMATCH(14, "TypeMismatch"),
    PROTOCOL_ERROR(17, "ProtocolError"),
    AUTHENTICATION_FAILED(18, "AuthenticationFailed"),
    ILLEGAL_OPERATION(20, "IllegalOperation"),
    INVALID_BSON(22, "InvalidBSON"),
    NAMESPACE_NOT_FOUND(26, "NamespaceNotFound"),
    ROLE_NOT_FOUND(31, "RoleNotFound"),
    CURSOR_NOT_FOUND(43, "CursorNotFound"),
    INVALID_ROLE_MODIFICATION(49, "InvalidRoleModification"),
    INVALID_OPTIONS(72, "InvalidOptions"),
    INVALID_NAMESPACE(73, "InvalidNamespace"),
    OPERATION_FAILED(96, "OperationFailed"),
    COMMAND_NOT_SUPPORTED(115, "CommandNotSupported"),
    FAILED_TO_SATISFY_READ_PREFERENCE(133, "FailedToSatisfyReadPreference"),
    COLLECTION_IS_EMPTY(162, "CollectionIsEmpty"),
    CLIENT_METADATA_CANNOT_BE_MUTATED(186, "ClientMetadataCannotBeMutated"),
    INCOMPATIBLE_SERVER_VERSION(188, "IncompatibleServerVersion"),
    MECHANISM_UNAVAILABLE(334, "MechanismUnavailable"),
    OBJECT_TOO_LARGE(10334, "BSONObjectTooLarge"),
    ROLE_EXISTS(51002, "Location51002"),
    USER_EXISTS(51003, "Location51003");

    private final int number;
    private final String codeName;

    ErrorCode(int number, String codeName) {
        this.number = number;
        this.codeName = codeName;
    }

    public int number() {
        return number;
    }

    public String codeName() {
        return codeName;
    }

    public CommandError error(String message) {
        return new CommandError(this, message);
    }
}
