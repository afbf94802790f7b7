package dev.mongogate.core.identity;

import com.unboundid.ldap.sdk.DN;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.RDN;
import java.util.Objects;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Compares and writes the names of a directory's entries. */
public final class DistinguishedNames {
    /** The parser is lenient, and would take an OIDC role with an equals sign in it, whose case matters. */
    private static final Pattern START = Pattern.compile("\\s*(?:[A-Za-z][A-Za-z0-9-]*|[0-9][0-9.]*)\\s*=");

    private DistinguishedNames() {}

    /** The one spelling that all spellings of a DN share; null if it is no DN. */
    public static @Nullable String normal(String name) {
        try {
            return START.matcher(name).lookingAt() ? DN.normalize(name) : null;
        } catch (LDAPException e) {
            return null;
        }
    }

    public static String normalOrSame(String name) {
        return Objects.requireNonNullElse(normal(name), name);
    }

    /** Text as the value of one part of a DN (RFC 4514). */
    static String escaped(String value) {
        return new RDN("a", value).toMinimallyEncodedString().substring("a=".length());
    }
}
