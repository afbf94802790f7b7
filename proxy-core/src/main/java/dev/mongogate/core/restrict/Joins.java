package dev.mongogate.core.restrict;

import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.RowQueries;
import java.util.List;
import java.util.function.UnaryOperator;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;

/** A join by fields, written as a pipeline. Before 5.0 a join has only one of the two, and a masked field must be masked first. */
final class Joins {
    private static final String LOCAL = "mongogateLocal";

    private Joins() {}

    static boolean canBeWritten(Options join) {
        return !join.has("pipeline")
                && !join.has("let")
                && (join.text("localField") + join.text("foreignField")).matches("[^.$]+");
    }

    /** Takes the fields out of the join, and returns the stage that stands for them. It matches arrays and nulls as they do. */
    static Stage byExpression(Options join) {
        String localField = join.text("localField");
        String foreignField = join.text("foreignField");
        if (!canBeWritten(join)) {
            throw new Unsafe(
                    "before 5.0, a join by dotted fields cannot take the row filter; write it with a pipeline");
        }
        join.names().removeAll(List.of("localField", "foreignField"));
        join.put("let", new BsonDocument(LOCAL, new BsonString("$$ROOT." + localField)));
        BsonValue local = new BsonString("$$" + LOCAL);
        BsonValue foreign = new BsonString("$$ROOT." + foreignField);
        UnaryOperator<BsonValue> alone =
                value -> new BsonArray(List.of(RowQueries.call("$ifNull", value, BsonNull.VALUE)));
        BsonValue locals = RowQueries.call(
                "$cond",
                RowQueries.call("$isArray", local),
                RowQueries.call(
                        "$cond", RowQueries.call("$ne", local, new BsonArray()), local, alone.apply(BsonNull.VALUE)),
                alone.apply(local));
        BsonValue foreigners = RowQueries.call(
                "$cond",
                RowQueries.call("$isArray", foreign),
                RowQueries.call("$concatArrays", foreign, alone.apply(foreign)),
                alone.apply(foreign));
        return new Stage(
                "$match",
                new BsonDocument(
                        "$expr", RowQueries.call("$size", RowQueries.call("$setIntersection", locals, foreigners))));
    }
}
