package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.WalkedPipeline;
import dev.mongogate.core.model.CommandError;
import java.util.Iterator;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * One stage. It does not look for pipelines or collections itself, but takes those that the walk for privileges found.
 *
 * @param joined what a join, union or graph search reads
 */
public record Stage(String name, Part spec, @Nullable Pipeline joined) implements Part {
    private static final Grammar JOIN =
            new Grammar().texts("from as localField foreignField").with("let", Expression::readVariables);
    private static final Grammar UNION = new Grammar().texts("coll");
    private static final Grammar GRAPH = new Grammar()
            .texts("from as connectFromField connectToField depthField")
            .expressions("startWith")
            .numbers("maxDepth")
            .with("restrictSearchWithMatch", Filter::read);
    private static final Grammar TARGET = new Grammar().texts("db coll").literals("timeseries");
    private static final Grammar MERGE = new Grammar()
            .with("into", textOr(TARGET))
            .texts("whenMatched whenNotMatched")
            .literals("on")
            .with("let", Expression::readVariables);

    private static final Grammar PLAIN = new Grammar()
            .with("$match", Filter::read)
            .with("$sort", Sort::read)
            .numbers("$skip $limit")
            .with("$project", Projection::read)
            .with("$addFields $set $group", Expression::readFields)
            .with(
                    "$unset",
                    (field, in) -> field.type() == Field.ARRAY
                            ? Part.Each.of(Input::text).read(field, in)
                            : Input.text(field, in))
            .texts("$count")
            .expressions("$sortByCount $redact $replaceWith $documents")
            .with("$replaceRoot", new Grammar().expressions("newRoot"))
            .with("$bucket", new Grammar().expressions("groupBy boundaries default output"))
            .with(
                    "$bucketAuto",
                    new Grammar()
                            .expressions("groupBy output")
                            .numbers("buckets")
                            .texts("granularity"))
            .with(
                    "$unwind",
                    textOr(new Grammar().texts("path includeArrayIndex").flags("preserveNullAndEmptyArrays")))
            .with("$sample", new Grammar().numbers("size"))
            .with(
                    "$setWindowFields",
                    new Grammar()
                            .expressions("partitionBy")
                            .with("sortBy", Sort::read)
                            .with("output", Stage::windows))
            .with(
                    "$densify",
                    new Grammar()
                            .texts("field")
                            .literals("partitionByFields")
                            .with("range", new Grammar().literals("step bounds").texts("unit")))
            .with(
                    "$fill",
                    new Grammar()
                            .expressions("partitionBy output")
                            .literals("partitionByFields")
                            .with("sortBy", Sort::read))
            .with(
                    "$geoNear",
                    new Grammar()
                            .with(
                                    "near",
                                    (field, in) -> "$geometry".equals(Input.operatorOf(field))
                                            ? Input.literal(field, in)
                                            : Expression.read(field, in))
                            .texts("distanceField includeLocs key")
                            .expressions("maxDistance minDistance")
                            .literals("distanceMultiplier")
                            .flags("spherical uniqueDocs")
                            .numbers("num limit")
                            .with("query", Filter::read))
            .with(
                    "$changeStream",
                    new Grammar()
                            .texts("fullDocument fullDocumentBeforeChange")
                            .literals("resumeAfter startAfter startAtOperationTime")
                            .flags("showExpandedEvents allChangesForCluster"))
            .with("$changeStreamSplitLargeEvent", new Grammar())
            .with("$out", textOr(TARGET));

    public Stage(String name, Part spec) {
        this(name, spec, null);
    }

    /** One that the gate has written. */
    public Stage(String name, BsonValue spec) {
        this(name, new Part.Value(spec), null);
    }

    public boolean is(String wanted) {
        return name.equals(wanted);
    }

    @Override
    public BsonValue write() {
        return new BsonDocument(name, spec.write());
    }

    static Stage read(WalkedPipeline.Step step, Input in) {
        Field spec = step.stage();
        String name = spec.name();
        Iterator<WalkedPipeline> inner = step.inner().iterator();
        Stage stage = switch (name) {
            case "$lookup" -> join(spec, JOIN, inner.next(), in);
            case "$unionWith" ->
                spec.type() == Field.STRING
                        ? new Stage(
                                name, new Options().put("coll", Input.text(spec, in)), Pipeline.read(inner.next(), in))
                        : join(spec, UNION, inner.next(), in);
            case "$graphLookup" -> new Stage(name, GRAPH.read(spec, in), Pipeline.read(inner.next(), in));
            case "$facet" -> {
                Options facets = new Options();
                in.fields(spec.document()).forEach(facet -> facets.put(facet.name(), Pipeline.read(inner.next(), in)));
                yield new Stage(name, facets);
            }
            case "$merge" ->
                new Stage(name, spec.type() == Field.STRING ? Input.text(spec, in) : merge(spec, inner, in));
            default -> plain(spec, in);
        };
        if (inner.hasNext()) {
            throw new Unsafe("the stage " + CommandError.excerpt(name) + " reads in a way that cannot be held to them");
        }
        return stage;
    }

    static Stage readOfUpdate(Field element, Input in) {
        List<Field> fields = in.fields(element.document());
        if (fields.size() != 1
                || !List.of("$set", "$addFields", "$unset")
                        .contains(fields.get(0).name())) {
            throw new Unsafe("the pipeline of an update may have only $set, $addFields and $unset");
        }
        return plain(fields.get(0), in);
    }

    private static Stage plain(Field spec, Input in) {
        Part.Reader reader = PLAIN.readerOf(spec.name());
        if (reader == null) {
            throw Unsafe.unknown("the stage " + spec.name());
        }
        return new Stage(spec.name(), reader.read(spec, in));
    }

    private static Stage join(Field spec, Grammar grammar, WalkedPipeline walked, Input in) {
        Options options = grammar.read(spec.document(), in, "pipeline"::equals);
        Pipeline joined = Pipeline.read(walked, in);
        return new Stage(
                spec.name(), spec.document().has("pipeline") ? options.put("pipeline", joined) : options, joined);
    }

    private static Options merge(Field spec, Iterator<WalkedPipeline> inner, Input in) {
        boolean byPipeline = inner.hasNext();
        Options options = MERGE.read(spec.document(), in, name -> byPipeline && name.equals("whenMatched"));
        return byPipeline ? options.put("whenMatched", Pipeline.read(inner.next(), in)) : options;
    }

    /** Each output has an operator, and may have a window beside it. */
    private static Part windows(Field outputs, Input in) {
        Options all = new Options();
        for (Field output : in.fields(outputs.document())) {
            Options one = new Options();
            for (Field field : in.fields(output.document())) {
                Expression read = field.is("window") ? Expression.readFields(field, in) : Expression.call(field, in);
                one.put(field.name(), read instanceof Expression.Call call ? call.operand() : read);
            }
            all.put(output.name(), one);
        }
        return all;
    }

    private static Part.Reader textOr(Grammar options) {
        return (field, in) -> field.type() == Field.STRING ? Input.text(field, in) : options.read(field, in);
    }
}
