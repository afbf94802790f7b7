package dev.mongogate.core.model;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/** An immutable bit set of actions. {@code anyAction} sets every bit. */
public record ActionSet(long low, long middle, long high) {
    public static final ActionSet NONE = new ActionSet(0, 0, 0);
    public static final ActionSet ALL = new ActionSet(-1, -1, -1);

    public static ActionSet of(Action... actions) {
        ActionSet set = NONE;
        for (Action action : actions) {
            set = set.union(action == Action.ANY_ACTION ? ALL : bit(action));
        }
        return set;
    }

    public boolean contains(Action action) {
        int index = position(action);
        long word = index < 64 ? low : index < 128 ? middle : high;
        return (word >>> index & 1) != 0;
    }

    public boolean isEmpty() {
        return (low | middle | high) == 0;
    }

    public boolean intersects(ActionSet other) {
        return ((low & other.low) | (middle & other.middle) | (high & other.high)) != 0;
    }

    public boolean containsAll(ActionSet other) {
        return union(other).equals(this);
    }

    public ActionSet union(ActionSet other) {
        return new ActionSet(low | other.low, middle | other.middle, high | other.high);
    }

    public ActionSet without(ActionSet other) {
        if (other.isEmpty()) {
            return this;
        }
        ActionSet gone = other.union(bit(Action.ANY_ACTION));
        ActionSet rest = new ActionSet(low & ~gone.low, middle & ~gone.middle, high & ~gone.high);
        // Through the list, so that bits which stand for no action are dropped.
        return of(rest.toList().toArray(Action[]::new));
    }

    /** The actions in alphabetical order, or {@code anyAction} alone. */
    public List<Action> toList() {
        return contains(Action.ANY_ACTION)
                ? List.of(Action.ANY_ACTION)
                : Arrays.stream(Action.values()).filter(this::contains).toList();
    }

    @Override
    public String toString() {
        return toList().stream().map(Action::toString).collect(Collectors.joining(", "));
    }

    private static ActionSet bit(Action action) {
        int index = position(action);
        long bit = 1L << index;
        return new ActionSet(index < 64 ? bit : 0, index >= 64 && index < 128 ? bit : 0, index >= 128 ? bit : 0);
    }

    @SuppressWarnings("EnumOrdinal") // Positions never leave the process.
    private static int position(Action action) {
        return action.ordinal();
    }
}
