package dev.mongogate.core.bson;

import org.bson.BsonJavaScript;
import org.bson.BsonType;
import org.jspecify.annotations.Nullable;

/**
 * A value that stays in the client's bytes. It can stand in a {@code BsonDocument} that a {@link BsonOutput} is to write. The
 * library lets nobody extend {@code BsonValue} itself, so this extends a type that the gate never asks for.
 */
public final class Slice extends BsonJavaScript {
    private final Field field;

    public Slice(Field field) {
        super("");
        this.field = field;
    }

    public Field field() {
        return field;
    }

    @Override
    public BsonType getBsonType() {
        return BsonType.findByValue(field.type());
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Slice slice && BsonOutput.alike(this, slice);
    }

    @Override
    public int hashCode() {
        return field.type();
    }
}
