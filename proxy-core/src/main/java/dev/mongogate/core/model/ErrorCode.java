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
    NAMESPACE_EXISTS(48, "NamespaceExists"),
    INVALID_ROLE_MODIFICATION(49, "InvalidRoleModification"),
    TIME_LIMIT_EXCEEDED(50, "MaxTimeMSExpired"),
    COMMAND_NOT_FOUND(59, "CommandNotFound"),
    INVALID_OPTIONS(72, "InvalidOptions"),
    INVALID_NAMESPACE(73, "InvalidNamespace"),
    OPERATION_FAILED(96, "OperationFailed"),
    COMMAND_NOT_SUPPORTED(115, "CommandNotSupported"),
    FAILED_TO_SATISFY_READ_PREFERENCE(133, "FailedToSatisfyReadPreference"),
    MEMORY_LIMIT_EXCEEDED(146, "ExceededMemoryLimit"),
    COLLECTION_IS_EMPTY(162, "CollectionIsEmpty"),
    CLIENT_METADATA_CANNOT_BE_MUTATED(186, "ClientMetadataCannotBeMutated"),
    INCOMPATIBLE_SERVER_VERSION(188, "IncompatibleServerVersion"),
    NOT_IN_TRANSACTION(263, "OperationNotSupportedInTransaction"),
    API_VERSION_ERROR(322, "APIVersionError"),
    API_STRICT_ERROR(323, "APIStrictError"),
    MECHANISM_UNAVAILABLE(334, "MechanismUnavailable"),
    USER_WRITES_BLOCKED(371, "UserWritesBlocked"),
    REAUTHENTICATION_REQUIRED(391, "ReauthenticationRequired"),
    RATE_LIMIT_EXCEEDED(462, "IngressRequestRateLimitExceeded"),
    OBJECT_TOO_LARGE(10334, "BSONObjectTooLarge"),
    DUPLICATE_KEY(11000, "DuplicateKey"),
    AWAIT_NEEDS_BOTH(31368, "Location31368"),
    MISSING_FIELD(40414, "IDLFailedToParse"),
    UNKNOWN_FIELD(40415, "IDLUnknownField"),
    EMPTY_PASSWORD(50687, "Location50687"),
    NOT_RETRYABLE(50768, "NotARetryableWriteCommand"),
    TAKES_NO_SESSION(50889, "Location50889"),
    ROLE_EXISTS(51002, "Location51002"),
    USER_EXISTS(51003, "Location51003"),
    API_VERSION_REQUIRED(498870, "Location498870"),
    API_VERSION_MISSING(4886600, "Location4886600"),
    SECOND_DATABASE(5626701, "Location5626701"),
    SECOND_USER(5626702, "Location5626702"),
    ENCRYPTION_SKIPPED(6666201, "Location6666201"),
    ENCRYPTION_SKIPPED_IN_8_3(12783100, "Location12783100");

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
