package dev.mongogate.core.bson;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;

/** Bytes that are broken, or that two readers could take differently. They are never forwarded, in any mode. */
public final class MalformedMessage extends CommandError {
    private static final long serialVersionUID = 1;

    public MalformedMessage(ErrorCode code, String message) {
        super(code, message);
    }

    public MalformedMessage(String message) {
        this(ErrorCode.INVALID_BSON, message);
    }

    public static MalformedMessage repeated(String name) {
        return new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "the field '" + excerpt(name) + "' comes twice");
    }
}
