package dev.mongogate.server.review;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Compares what two policies' declared commands need, for one holder. */
record CommandGains(CommandTable before, CommandTable after, List<String> changed) {
    static CommandGains between(CommandTable before, CommandTable after) {
        return new CommandGains(
                before,
                after,
                Stream.of(before, after)
                        .flatMap(table -> table.specs().stream())
                        .map(CommandSpec::name)
                        .distinct()
                        .filter(name -> !terms(before.specFor(name)).equals(terms(after.specFor(name))))
                        .toList());
    }

    List<Finding> find(Caller old, Caller next, Probes probes) {
        List<Finding> findings = new ArrayList<>();
        for (String name : changed) {
            Set<Finding.Kind> kinds = EnumSet.noneOf(Finding.Kind.class);
            probes.all().stream()
                    .filter(probe -> probe.kind() == Resource.Kind.COLLECTION)
                    .forEach(probe -> {
                        // A command names its collection with its database or without, on that database or on admin.
                        for (String db : List.of(probe.db(), Namespaces.ADMIN)) {
                            for (String subject : List.of(probe.collection(), probe.toString())) {
                                Command command = Command.of(db, new BsonDocument(name, new BsonString(subject)));
                                boolean could = Authorizer.decide(command, old, before, Facts.Offline.NONE)
                                        instanceof Decision.Allowed;
                                if (could
                                        != Authorizer.decide(command, next, after, Facts.Offline.NONE)
                                                instanceof Decision.Allowed) {
                                    kinds.add(could ? Finding.Kind.LOSES : Finding.Kind.GAINS);
                                }
                            }
                        }
                    });
            kinds.forEach(kind -> findings.add(Finding.of(kind, "the command " + name)));
        }
        return findings;
    }

    /** Those that may have become easier for someone who has each of their needs from another role. */
    List<String> loosenedWithSeveralNeeds() {
        return changed.stream()
                .filter(name -> {
                    CommandSpec old = before.specFor(name);
                    CommandSpec next = after.specFor(name);
                    return next.descriptions().size() > 1
                            && (!next.descriptions().containsAll(old.descriptions())
                                    || (old.isAdminOnly(Deployment.UNKNOWN) && !next.isAdminOnly(Deployment.UNKNOWN)));
                })
                .toList();
    }

    private static List<Object> terms(CommandSpec spec) {
        return List.of(spec.name(), Set.copyOf(spec.descriptions()), spec.isAdminOnly(Deployment.UNKNOWN));
    }
}
