package dev.mongogate.server.cli;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.MongoCommandException;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.mongogate.core.model.Documents;
import dev.mongogate.server.transport.OwnCommands;
import java.io.PrintWriter;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Runs commands as the users of the sample policy, through the real driver, and prints what happens. */
record DemoTour(int port, PrintWriter out) {
    private static final List<Step> STEPS = List.of(
            new Step(
                    "owner",
                    "loads the orders",
                    true,
                    "{insert: 'orders', documents: [{_id: 1, tenant: 'acme', item: 'pen', customer: 1, margin: 3},"
                            + " {_id: 2, tenant: 'globex', item: 'ink', customer: 2, margin: 5}]}"),
            new Step(
                    "owner",
                    "loads the customers",
                    true,
                    "{insert: 'customers', documents: [{_id: 1, card: 'sample-1'}, {_id: 2, card: 'sample-2'}]}"),
            new Step(
                    "checkout",
                    "adds an order",
                    true,
                    "{insert: 'orders', documents: [{_id: 3, tenant: 'acme', item: 'pad', customer: 1}]}"),
            new Step("checkout", "deletes every order", false, "{delete: 'orders', deletes: [{q: {}, limit: 0}]}"),
            new Step("analyst", "reads the orders", true, "{find: 'orders'}"),
            new Step(
                    "analyst",
                    "joins them to the customers",
                    false,
                    "{aggregate: 'orders', cursor: {}, pipeline: [{$lookup: {from: 'customers', localField: 'customer', foreignField: '_id', as: 'who'}}]}"),
            new Step("analyst", "gives itself dbOwner", false, "{grantRolesToUser: 'analyst', roles: ['dbOwner']}"),
            new Step("", "reads the customers", false, "{find: 'customers'}"),
            new Step("acme", "reads all the orders, and gets its own, without their margins", true, "{find: 'orders'}"),
            new Step("globex", "does the same", true, "{find: 'orders'}"),
            new Step(
                    "globex",
                    "adds an order for acme",
                    false,
                    "{insert: 'orders', documents: [{tenant: 'acme', item: 'nib'}]}"));

    private static final List<String> TENANTS = List.of("acme", "globex");

    private record Step(String user, String deed, boolean allowed, String command) {}

    /** Says whether every step went as the policy demands. */
    boolean run() {
        out.println("mongogate is on 127.0.0.1:" + port + ", in front of a database that has no authentication.\n");
        boolean asExpected = true;
        for (Step step : STEPS) {
            BsonDocument reply = reply(step);
            String refusal = Documents.isOk(reply) ? null : Documents.string(reply, "errmsg");
            out.printf(
                    "  %-8s %-11s %s%n",
                    refusal == null ? "allowed" : "REFUSED", step.user.isEmpty() ? "a stranger" : step.user, step.deed);
            if (refusal != null) {
                out.printf("  %20s %s%n", "", refusal.replaceFirst(".*?: ", ""));
            }
            for (BsonDocument order :
                    TENANTS.contains(step.user) ? OwnCommands.batch(reply) : List.<BsonDocument>of()) {
                out.printf("  %20s %s%n", "", order.toJson());
                asExpected &= new BsonString(step.user).equals(order.get("tenant")) && !order.containsKey("margin");
            }
            asExpected &= step.allowed == (refusal == null);
        }
        return asExpected;
    }

    void printConnectionStrings() {
        out.println("\nConnect with mongosh:");
        Stream.of("analyst", "checkout", "owner", "acme", "globex")
                .forEach(user -> out.println("  mongosh \"" + uri(user) + "\""));
    }

    private BsonDocument reply(Step step) {
        MongoClientSettings settings = MongoClientSettings.builder()
                .applyConnectionString(new ConnectionString(uri(step.user)))
                .applicationName("demo")
                .build();
        try (MongoClient client = MongoClients.create(settings)) {
            return client.getDatabase("shop").runCommand(BsonDocument.parse(step.command), BsonDocument.class);
        } catch (MongoCommandException e) {
            return e.getResponse();
        }
    }

    private String uri(String user) {
        return "mongodb://" + (user.isEmpty() ? "" : user + ":" + user + "-secret@") + "127.0.0.1:" + port + "/shop";
    }
}
