package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.analysis.Holders;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.PastHolders;
import dev.mongogate.server.history.AccessState;
import dev.mongogate.server.logfile.LogFiles;
import dev.mongogate.server.logfile.LogGroups;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "who-can",
        description =
                "Lists the users and groups that hold an action on a resource, and through which roles; then those who get there by "
                        + "a view, the oplog or the right to grant roles. Exits 1 if nobody does.")
final class WhoCanCommand extends Subcommand {
    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @CommandLine.Option(
            names = "--at",
            paramLabel = "TIME",
            description = "Answer for this moment, from --log alone: " + TimeOption.FORMS + ".")
    private @Nullable String at;

    @CommandLine.Option(
            names = "--until",
            paramLabel = "TIME",
            description = "With --at, name all who could at any time from then up to this.")
    private @Nullable String until;

    @CommandLine.Option(
            names = "--log",
            paramLabel = "PATH",
            description =
                    "One gate's access log: its folder, or its live file, which brings the rotated ones along. It may be repeated.")
    private List<Path> logs = List.of();

    @CommandLine.Option(
            names = "--every-way",
            description = "Also list the other ways, such as a change stream, of those who hold the action itself.")
    private boolean everyWay;

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    @CommandLine.Parameters(index = "0", paramLabel = "ACTION")
    private String actionName = "";

    @CommandLine.Parameters(
            index = "1",
            paramLabel = "DB.COLLECTION",
            description = "A collection, a database, or the word cluster.")
    private String target = "";

    /** @param spans empty unless a period was asked about */
    private record Answer(
            List<Holders.Holder> holders,
            Map<Holders.Holder, PastHolders.Span> spans,
            boolean hasGroups,
            @Nullable Instant observed) {}

    @Override
    public Integer call() throws IOException, InterruptedException {
        Action action = Action.named(actionName);
        if (action == null) {
            throw new UsageException(Words.unknown("action", actionName, Action.names()));
        }
        Need need = new Need(action, Resource.parse(target));
        if (target.isEmpty()
                || (!need.resource().db().isEmpty()
                        && !Namespaces.isValidDatabase(need.resource().db()))) {
            throw new UsageException(Words.quote(target) + " is not a collection, a database or the word cluster");
        }
        Answer answer = at == null && until == null && logs.isEmpty() ? fromAccounts(need) : fromLog(need);
        if (json) {
            out().println(toJson(need, answer));
        } else {
            print(need, answer);
        }
        return answer.holders.isEmpty() && answer.observed == null ? Main.NO : Main.YES;
    }

    private Answer fromAccounts(Need need) throws IOException, InterruptedException {
        String db = need.action() == Action.FIND ? need.resource().onlyDatabase() : null;
        Accounts accounts = sources.readWithViewsOf(db);
        if (db != null && !sources.hasBackend()) {
            err().println("note: those who read through a view are named only with --backend, or --at and --log");
        }
        return new Answer(
                Holders.of(AccessState.of(accounts, sources.views()), need, Instant.now()),
                Map.of(),
                !accounts.policy().identity().isEmpty(),
                null);
    }

    private Answer fromLog(Need need) throws IOException {
        if (at == null || logs.isEmpty()) {
            throw new UsageException("--at and --log go together, and --until needs both");
        }
        if (sources.isGiven()) {
            throw new UsageException("--at answers from the log alone; leave out --policy, --state-dir and --backend");
        }
        long from = TimeOption.millis("--at", at, 0);
        long end = TimeOption.millis("--until", until, from + 1);
        if (end <= from) {
            throw new UsageException("--at must be before --until; a date alone is the start of that day");
        }
        PastHolders past = new PastHolders(
                LogReader.forAccounts(filesOfOneLog(), err(), Terminal.showsErrors()),
                need,
                Instant.ofEpochMilli(from),
                Instant.ofEpochMilli(end - 1));
        past.notes().forEach(note -> err().println("note: " + note));
        List<Holders.Holder> holders = List.copyOf(past.holders().keySet());
        return new Answer(
                holders,
                until == null ? Map.of() : past.holders(),
                holders.stream().anyMatch(Holders.Holder::isGroup),
                past.firstObserved());
    }

    /** Two gates may have different accounts at one time, so their records cannot be read as one history. */
    private List<Path> filesOfOneLog() throws IOException {
        List<Path> files = new ArrayList<>();
        for (Path log : logs) {
            if (Files.isDirectory(log)) {
                Set<String> names = LogGroups.of(LogFiles.expand(log).stream()
                                .filter(LogFiles::beginsWithRecord)
                                .toList())
                        .keySet();
                if (names.size() > 1) {
                    throw new UsageException(Words.printable("--log: " + log + " has the logs "
                            + String.join(" and ", names) + "; ask of each by its name"));
                }
            }
            files.addAll(Files.isRegularFile(log) ? LogGroups.withRotated(log) : List.of(log));
        }
        return files;
    }

    private void print(Need need, Answer answer) {
        if (answer.observed != null) {
            out().println("anyone who reached the gate: it only observed at " + answer.observed);
        } else if (answer.holders.isEmpty()) {
            out().println("nobody holds " + need);
        }
        for (Holders.Holder holder : answer.holders) {
            PastHolders.Span span = answer.spans.get(holder);
            if (everyWay || !holder.isSpare()) {
                out().println(Words.printable(
                        (holder.isGroup() ? "members of " + holder.name().name() : holder.name())
                                + (holder.way() == null ? "" : ", " + holder.way())
                                + ": " + AccountSources.chain(holder.chain())
                                + (holder.conditions().isEmpty() ? "" : ", " + holder.conditions())
                                + (span == null ? "" : " (from " + span.from())
                                + (span == null ? "" : span.until() == null ? " on)" : " to " + span.until() + ")")));
            }
        }
    }

    private String toJson(Need need, Answer answer) {
        BsonDocument document = new BsonDocument("action", new BsonString(actionName))
                .append("resource", need.resource().toBson())
                .append("users", entries(answer, holder -> holder.way() == null && !holder.isGroup()));
        if (answer.hasGroups) {
            document.append("groups", entries(answer, holder -> holder.way() == null && holder.isGroup()));
        }
        document.append("otherWays", entries(answer, holder -> holder.way() != null));
        return put(document, "observedAt", answer.observed).toJson();
    }

    private static BsonArray entries(Answer answer, Predicate<Holders.Holder> wanted) {
        return Documents.array(answer.holders.stream().filter(wanted).toList(), holder -> {
            BsonDocument entry = holder.isGroup()
                    ? new BsonDocument("group", new BsonString(holder.name().name()))
                    : holder.name().toBson("user");
            put(entry, "how", holder.way()).append("via", Name.toBsonArray(holder.chain(), "role"));
            put(entry, "conditions", holder.conditions().isEmpty() ? null : holder.conditions());
            PastHolders.Span span = answer.spans.get(holder);
            return span == null ? entry : put(put(entry, "from", span.from()), "until", span.until());
        });
    }

    private static BsonDocument put(BsonDocument document, String key, @Nullable Object text) {
        return text == null ? document : document.append(key, new BsonString(text.toString()));
    }
}
