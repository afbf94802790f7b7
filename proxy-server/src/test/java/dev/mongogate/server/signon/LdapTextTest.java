package dev.mongogate.server.signon;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.unboundid.ldap.sdk.DN;
import com.unboundid.ldap.sdk.Filter;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.RDN;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.identity.LdapQuery;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The core reads and writes names and filters without the LDAP library, and must agree with it. */
class LdapTextTest {
    private static final List<String> LETTERS = List.of(
            "a", "B", "7", " ", "  ", ",", "+", "=", "#", ";", "<", ">", "\"", "\\", "*", "(", ")", "/", "é", "Ü", "ß",
            "漢", "\n", "\r", "\t", "\u00A0", "İ", "Σ", "0d", "\0", "{0}");

    private final Random random = new Random(1);

    @Test
    void namesHaveTheLibrarysNormalForm() throws LDAPException {
        for (int i = 0; i < 5000; i++) {
            String name = new DN(
                            random.nextInt(4) == 0
                                    ? new RDN(new String[] {"UID", "cn"}, new String[] {text(), text()})
                                    : new RDN("CN", text()),
                            new RDN("dc", text()))
                    .toString();

            assertThat(DistinguishedNames.normal(name)).as(name).isEqualTo(DN.normalize(name));
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "CN=Ann Lee, OU=People , DC=x",
                "cn = a;dc=x",
                "cn=\"a, b\",dc=x",
                "cn=#04024869",
                "2.5.4.3=A",
                "cn=a=b",
                "cn=",
                "cn=J\\C3\\BCrgen",
                "cn=a#b",
                "cn=admins\\0D,dc=x",
                "cn=admins\r,dc=x",
                "cn=\\0da\\20",
                "cn=a,",
                "cn=a,b",
                "cn=a\\"
            })
    void soHaveOtherSpellings(String name) throws LDAPException {
        assertThat(DistinguishedNames.normal(name)).isEqualTo(DN.isValidDN(name) ? DN.normalize(name) : null);
    }

    @Test
    void aUsersNameStaysOneValue() throws LDAPException {
        LdapQuery query = LdapQuery.parse("uid={0},dc=x??one?(mail={0})");
        for (int i = 0; i < 5000; i++) {
            String name = text();
            Map<String, String> values = Map.of("0", name);

            assertThat(new DN(query.baseFor(values)).getRDNs()).hasSize(2);
            assertThat(new DN(query.baseFor(values)).getRDN().getAttributeValues())
                    .containsExactly(name);
            assertThat(Filter.create(query.filterFor(values)).toString())
                    .isEqualTo(Filter.createEqualityFilter("mail", name).toString());
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "a=b",
                "&(a=b)(c=d)",
                "(a=*b*)",
                "(&(a>=1)(|(b~=c)(!(d:1.2.3:=e))))",
                "(&)",
                "(:dn:2.4:=a)",
                "(a=\\28)",
                "(a=b&c)",
                "(a=)",
                "(a=b",
                "(a=b))",
                "(a)",
                "(=b)",
                "(a=b)(c=d)",
                "(!(a=b)(c=d))",
                "(a=\\z)",
                "((a=b))",
                "(& (a=b))",
                "()"
            })
    void aFilterIsTakenIfTheLibraryTakesIt(String filter) {
        assertThat(catchThrowable(() -> LdapQuery.parse("dc=x??sub?" + filter)) == null)
                .isEqualTo(catchThrowable(() -> Filter.create(filter)) == null);
    }

    private String text() {
        return random.ints(1 + random.nextInt(5), 0, LETTERS.size())
                .mapToObj(LETTERS::get)
                .collect(Collectors.joining());
    }
}
