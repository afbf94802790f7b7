package dev.mongogate.server.signon;

import static org.assertj.core.api.Assertions.assertThat;

import com.unboundid.ldap.sdk.Attribute;
import com.unboundid.ldap.sdk.SearchResultEntry;
import java.time.Instant;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ActiveDirectoryTest {
    @ParameterizedTest
    @ValueSource(strings = {"Ann@corp", "ann@CORP", "CORP\\ann", " corp\\ANN"})
    void spellingsOfALogonNameAreOneAccountEvenIfItsEntryCannotBeSeen(String typed) {
        assertThat(new DirectorySearch.Found(typed, typed, null, null).account())
                .isEqualTo("ann@corp");
    }

    @ParameterizedTest
    @CsvSource({
        "512, 0, false",
        "66048, 9223372036854775807, false",
        "514, 0, true",
        "512, 130000000000000000, true",
        "512, 140000000000000000, false"
    })
    void anAccountIsOffWhenItIsDisabledOrPastItsEnd(String control, String expires, boolean off) {
        SearchResultEntry entry = new SearchResultEntry("cn=ann", new Attribute[] {
            new Attribute("userAccountControl", control), new Attribute("accountExpires", expires)
        });
        assertThat(ActiveDirectory.isSwitchedOff(entry, Instant.parse("2026-01-01T00:00:00Z")))
                .isEqualTo(off);
    }
}
