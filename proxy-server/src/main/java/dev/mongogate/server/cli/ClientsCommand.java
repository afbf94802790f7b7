package dev.mongogate.server.cli;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;
import picocli.CommandLine;

@CommandLine.Command(name = "clients", description = "Lists who is connected to one gate. The login needs inprog.")
final class ClientsCommand extends GateCommand {
    @Override
    public Integer call() throws IOException, InterruptedException {
        BsonArray clients =
                ask(new BsonDocument("mongogateClients", new BsonInt32(1))).getArray("clients");
        List<List<String>> rows = new ArrayList<>(List.of(List.of("USER", "FROM", "APPLICATION", "SINCE")));
        for (BsonValue each : clients) {
            BsonDocument client = each.asDocument();
            String since = Instant.ofEpochMilli(client.getDateTime("since").getValue())
                    .truncatedTo(ChronoUnit.SECONDS)
                    .toString();
            client.put("since", new BsonString(since));
            rows.add(Stream.of(
                            client.isString("user")
                                    ? Name.fromBson(client, "user", "").toString()
                                    : "-",
                            Documents.string(client, "remote"),
                            client.isString("appName") ? Documents.string(client, "appName") : "-",
                            since)
                    .map(Words::printable)
                    .toList());
        }
        if (wantsJson()) {
            out().println(new BsonDocument("clients", clients).toJson());
            return Main.YES;
        }
        String format = IntStream.range(0, 3)
                .mapToObj(column -> "%-"
                        + rows.stream()
                                .mapToInt(row -> row.get(column).length())
                                .max()
                                .orElseThrow() + "s  ")
                .collect(Collectors.joining("", "", "%s%n"));
        rows.forEach(row -> out().printf(format, row.toArray()));
        return Main.YES;
    }
}
