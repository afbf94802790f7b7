package dev.mongogate.core.command;

import dev.mongogate.core.bson.Field;
import java.util.ArrayList;
import java.util.List;

/**
 * What must be changed in an allowed command, for a backend that knows no users to answer it as mongod would. The walk
 * that judges the command finds the places, so nothing has to walk it again. The fields lie in the command's bytes.
 */
public final class Changes {
    public static final Changes NONE = new Changes();

    private final List<Script> scripts = new ArrayList<>(0);
    private final List<Field> roleVariables = new ArrayList<>(0);
    private final List<Listing> listings = new ArrayList<>(0);
    private final List<WalkedPipeline> pipelines = new ArrayList<>(0);
    private boolean ownScope;

    /** A {@code $where}, and the database whose stored functions it may call. */
    public record Script(Field where, String db) {}

    /** A stage that lists what users are doing, as the element of its pipeline. */
    public record Listing(Field element, Kind kind) {
        public enum Kind {
            ALL_OPERATIONS,
            OWN_OPERATIONS,
            OWN_SESSIONS
        }
    }

    Changes() {}

    /** Whether the databases or collections that the command lists must be narrowed to what its caller may see. */
    public boolean ownScope() {
        return ownScope;
    }

    /** Each {@code $where} that must get a scope of its own. */
    public List<Script> scripts() {
        return scripts;
    }

    /** Each use of {@code $$USER_ROLES}. */
    public List<Field> roleVariables() {
        return roleVariables;
    }

    public List<Listing> listings() {
        return listings;
    }

    /** An aggregation's own pipeline, if its caller may be restricted. */
    public List<WalkedPipeline> pipelines() {
        return pipelines;
    }

    void narrow() {
        ownScope = true;
    }
}
