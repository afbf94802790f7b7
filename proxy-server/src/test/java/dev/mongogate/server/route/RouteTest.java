package dev.mongogate.server.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.wire.Request;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RouteTest {
    private static final String SECONDARY = "$readPreference: {mode: 'secondary'}";

    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final Caller caller = Fakes.caller("ann");

    @ParameterizedTest(name = "{0} goes to {1}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {find: 'a'}                                   | one
            {find: 'a', %s}                               | two
            {find: 'a', autocommit: false, %s}            | one
            {aggregate: 'a', pipeline: [{$out: 'b'}], %s} | one
            {insert: 'a', %s}                             | one
            {getMore: NumberLong(1), collection: 'a'}     | two
            {getLastError: 1}                             | two
            """)
    void aRowAndAReadPreferenceChooseTheMember(String command, String host) {
        Request request = Fakes.request("shop", command.formatted(SECONDARY));
        Route route = Route.of(Fakes.judged(request, caller), request, cluster.topology(), Fakes.TWO, Fakes.TWO);
        assertThat(route.choose(cluster.topology(), null, 0).getHost()).isEqualTo(host);
    }

    @Test
    void aMembersPortLeadsToThatMemberWhateverItsState() {
        assertThat(Route.PRIMARY.choose(cluster.topology(), Fakes.TWO, 0)).isEqualTo(Fakes.TWO);
        assertThat(Route.PRIMARY.needsPrimary(cluster.topology(), Fakes.TWO)).isFalse();
        assertThat(Route.PRIMARY.needsPrimary(cluster.topology(), null)).isTrue();
    }
}
