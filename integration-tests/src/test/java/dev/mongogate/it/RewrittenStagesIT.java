package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Release;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A stage that the server turns into another gets that one's checks. */
@OnEachVersion
class RewrittenStagesIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void doingMergeIsRefusedWhereverTheServerRefusesIt() {
        Beside beside = Beside.standalone(scene);
        String bucket = "{$bucket: {groupBy: '$a', boundaries: [0, 9], output: {$doingMerge: true}}}";
        List<String> stages = List.of(
                "{$group: {_id: 1, $doingMerge: true}}",
                bucket,
                "{$facet: {f: [" + bucket + "]}}",
                "{$lookup: {from: 'a', as: 'j', pipeline: [" + bucket + "]}}",
                "{$bucketAuto: {groupBy: '$a', buckets: 2, output: {$doingMerge: true}}}",
                "{$count: '$doingMerge'}",
                "{$sortByCount: {$doingMerge: true}}");
        List<Integer> codes = beside.alike(side -> {
            side.boss().must("shop", "{insert: 'a', documents: [{a: 1}]}");
            Wire reader = side.user("reader", "'read'");
            return stages.stream()
                    .map(stage -> reader.code("shop", "{aggregate: 'a', cursor: {}, pipeline: [" + stage + "]}"))
                    .toList();
        });
        assertThat(codes.subList(0, 4)).containsOnly(beside.release.isFrom(Release.V8_0) ? 13 : 0);
    }
}
