package dev.mongogate.core.command;

import dev.mongogate.core.model.Need;
import java.util.List;
import java.util.stream.Stream;

/**
 * How a listing's answer depends on who asks.
 *
 * @param forWholeAnswer what it takes to be shown everything. Lacking it narrows the answer, and refuses nothing.
 * @param byRequest whether the command itself asks for no more than its caller's share, which no privilege changes
 * @param applies whether this caller's answer is narrowed for want of a privilege
 */
public record Narrowing(List<Need> forWholeAnswer, boolean byRequest, boolean applies) {
    public static final Narrowing NONE = new Narrowing(List.of(), false, false);

    Narrowing unless(Need need, boolean held) {
        return new Narrowing(
                Stream.concat(forWholeAnswer.stream(), Stream.of(need)).toList(), byRequest, applies || !held);
    }

    Narrowing requested() {
        return new Narrowing(forWholeAnswer, true, applies);
    }
}
