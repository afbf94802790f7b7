package dev.mongogate.core.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class NetworkTest {
    @ParameterizedTest(name = "{0} holds {1}: {2}")
    @CsvSource({
        "10.1.0.0/16, 10.1.255.3, true",
        "10.1.0.0/16, 10.2.0.0, false",
        "10.0.0.128/25, 10.0.0.127, false",
        "10.0.0.200/25, 10.0.0.129, true",
        "0.0.0.0/0, 8.8.8.8, true",
        "0.0.0.0/0, ::1, false",
        "fe80::/10, febf::1, true",
        "::1, ::1, true",
        "::ffff:10.0.0.0/104, 10.9.9.9, true"
    })
    void matchesByPrefix(String range, String address, boolean expected) {
        assertThat(Network.parse(range).contains(Network.parse(address).address()))
                .isEqualTo(expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "localhost", "300.0.0.1", "10.0.0", "10.0.0.0/33", "010.0.0.1", "::1/129", "1:2"})
    void refusesAllButLiterals(String text) {
        assertThatThrownBy(() -> Network.parse(text)).hasMessageContaining("is not an IP address");
    }
}
