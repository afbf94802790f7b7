package dev.mongogate.server.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BackendUriTest {
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            /?ssl=on                              | must be true or false
            /?tls=                                | must be true or false
            /?tls                                 | tls has no value
            /?tls=true&TLS=false                  | both true and false
            /?tls=true&ssl=false                  | both true and false
            /?tsl=true                            | unknown option "tsl"
            /?useSSL=true                         | unknown option "useSSL"
            /?sslCAFile=ca.pem                    | did you mean "tlsCAFile"
            /?tlsAllowInvalidHostnames=true       | does not turn TLS on
            /admin&tls=true                       | options follow /?
            /tls=true                             | options follow /?
            /?replicaSet=rs?tls=true              | put & between options
            /?appName=a,ssl=true                  | put & between options
            /?tls=true&tlsAllowInvalidCertificates=1 | is not supported
            /?loadBalanced=true                   | loadBalanced=true is not supported
            /?connectTimeoutMS=-1                 | must not be negative
            """)
    void aMistakeIsRefusedByNameAndWithoutThePassword(String rest, String message) {
        assertThatThrownBy(() -> BackendUri.parse("mongodb://ann:hunter2@db" + rest))
                .hasMessageContaining(message)
                .hasMessageNotContaining("hunter2");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            replicaset=rs&connectTimeoutMS=0&tls=yes&proxyHost=p | true  |
            loadBalanced=false&ssl=false                          | false |
            retryWrites=true                                      | false | retryWrites has no effect on clients' commands
            maxpoolsize=5                                         | false | maxPoolSize has no effect on clients' connections
            replicaSte=rs                                         | false | did you mean "replicaSet"
            directConnection=on                                   | false | directConnection is ignored
            tls=false&tlsCAFile=absent.pem                        | false | tlsCAFile has no effect, since TLS is off
            tls=true&tlsInsecure=true                             | true  | the certificate is still verified
            tls=true&tlsCertificateKeyFilePassword=hunter2        | true  | tlsCertificateKeyFilePassword has no effect
            """)
    void anOptionIsHonouredOrWarnedOf(String options, boolean secure, String warning) {
        BackendUri uri = BackendUri.parse("mongodb://db?" + options);
        assertThat(uri.tls() != null).isEqualTo(secure);
        assertThat(uri.warnings())
                .hasSize(warning == null ? 0 : 1)
                .allMatch(each -> each.contains(warning) && !each.contains("hunter2"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "ann:hun?ter2@db",
                "ann:x?ter2tls=z@db",
                "ann:hun?ter2@db/?tls=true",
                "ann:hun/ter2@db",
                "db/?proxyHost=p&proxyPassword=ter2&x"
            })
    void aPasswordThatBreaksTheUriIsNotQuoted(String rest) {
        assertThatThrownBy(() -> BackendUri.parse("mongodb://" + rest)).hasMessageNotContaining("ter2");
    }
}
