package dev.mongogate.server.backend;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.ViewDefinition;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.transport.BackendError;
import dev.mongogate.server.transport.CommandRunner;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The views of one database, as read at one moment. */
public final class ViewCatalog {
    public static final ViewCatalog EMPTY = new ViewCatalog(List.of());

    private final Map<String, View> views = new HashMap<>();

    private final Set<String> unread = new HashSet<>();

    private record View(String on, BsonArray pipeline, ViewDefinition definition) {}

    /** Each definition has the fields of {@code system.views}. */
    public ViewCatalog(List<BsonDocument> definitions) {
        for (BsonDocument view : definitions) {
            if (view.get("_id") instanceof BsonString id && view.get("viewOn") instanceof BsonString on) {
                BsonArray pipeline = view.get("pipeline") instanceof BsonArray stages ? stages : new BsonArray();
                views.put(
                        id.getValue().substring(id.getValue().indexOf('.') + 1),
                        new View(
                                on.getValue(),
                                pipeline,
                                ViewDefinition.of(BsonView.of(new BsonDocument("pipeline", pipeline))
                                        .require("pipeline"))));
            }
        }
    }

    /** An account may not be let into {@code system.views}. The listing costs more, as it visits every collection. */
    public static CompletableFuture<ViewCatalog> read(CommandRunner connection, String db, boolean byListing) {
        if (!byListing) {
            return connection
                    .askAll(db, BsonDocument.parse("{find: 'system.views'}"))
                    .thenApply(ViewCatalog::new);
        }
        return connection
                .askAll(db, BsonDocument.parse("{listCollections: 1, filter: {type: 'view'}}"))
                .thenApply(listed -> ofListing(db, listed))
                .exceptionallyCompose(failure -> failure.getCause() instanceof BackendError refusal && refusal.isFinal()
                        ? readNames(connection, db)
                        : CompletableFuture.failedFuture(failure));
    }

    /** From what {@code listCollections} says of views and time series. */
    static ViewCatalog ofListing(String db, List<BsonDocument> listed) {
        List<BsonDocument> definitions = new ArrayList<>();
        for (BsonDocument entry : listed) {
            String name = entry.getString("name").getValue();
            BsonDocument view =
                    entry.getDocument("options", new BsonDocument()).append("_id", new BsonString(db + "." + name));
            if (view.containsKey("timeseries")) {
                view.putIfAbsent("viewOn", new BsonString(Resource.BUCKETS_PREFIX + name));
            }
            definitions.add(view);
        }
        return new ViewCatalog(definitions);
    }

    /** Any account may list the names that it can read. Which of those are views is then all that is known. */
    private static CompletableFuture<ViewCatalog> readNames(CommandRunner connection, String db) {
        return connection
                .askAll(
                        db,
                        BsonDocument.parse(
                                "{listCollections: 1, filter: {type: 'view'}, nameOnly: true, authorizedCollections: true}"))
                .thenApply(listed -> {
                    ViewCatalog catalog = new ViewCatalog(List.of());
                    listed.forEach(
                            view -> catalog.unread.add(view.getString("name").getValue()));
                    return catalog;
                });
    }

    /**
     * Why the backend must not be asked for this view, or for one that it draws on; null if it may be, or is no view.
     *
     * @param notOnBackend the collections of this database that the gate serves itself
     */
    public @Nullable String hazard(String name, Set<String> notOnBackend) {
        if (!views.containsKey(name)) {
            return unread.contains(name)
                    ? "cannot be checked, since mongogate's own account lacks listCollections"
                    : null;
        }
        for (String source : reached(name)) {
            if (notOnBackend.contains(source)) {
                return "reads " + source + ", which is mongogate's own";
            }
            View view = views.get(source);
            if (view != null && view.definition.hazard() != null) {
                return view.definition.hazard();
            }
        }
        return null;
    }

    /** The collections and views that a view draws on, at any depth; none if this is no view. */
    public Set<String> sources(String name) {
        if (!views.containsKey(name)) {
            return Set.of();
        }
        Set<String> sources = reached(name);
        sources.remove(name);
        return sources;
    }

    public boolean isEmpty() {
        return views.isEmpty();
    }

    /** Those of each view. */
    public Map<String, Set<String>> allSources() {
        return views.keySet().stream().collect(Collectors.toMap(name -> name, this::sources));
    }

    /** The name itself, and then the nearest first. */
    private Set<String> reached(String name) {
        Set<String> reached = new LinkedHashSet<>(List.of(name));
        for (Deque<String> queue = new ArrayDeque<>(reached); !queue.isEmpty(); ) {
            View view = views.get(queue.remove());
            if (view != null) {
                Stream.concat(Stream.of(view.on), view.definition.sources().stream())
                        .filter(reached::add)
                        .forEach(queue::add);
            }
        }
        return reached;
    }

    /** The stages that a server puts before those of a query on this view. */
    public List<BsonValue> stages(String name) {
        List<BsonValue> stages = new ArrayList<>();
        Set<String> passed = new HashSet<>();
        for (View view = views.get(name); view != null && passed.add(view.on); view = views.get(view.on)) {
            stages.addAll(0, view.pipeline);
        }
        return stages;
    }
}
