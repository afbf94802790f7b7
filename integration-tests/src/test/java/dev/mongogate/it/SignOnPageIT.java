package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the commands of docs/sign-on.md. Those that set up Keycloak need {@code -Dkeycloak=FOLDER}, an unpacked release. */
class SignOnPageIT {
    private static final String KEYCLOAK = "Start a provider";
    private static final String TOKEN = "Log in with a token";
    private static final String DIRECTORY = "Start a directory";
    private static final String PASSWORD = "Log in with a directory's password";
    private static final String ASKING = "Asking and learning";

    /** Stands in for the person at the browser: it fills in Keycloak's form, and follows the way back to mongosh. */
    private static final String KEYCLOAK_BROWSER = """
            form=$(curl -sL -b cookies -c cookies "$1" | grep -o 'action="[^"]*' | head -n 1 | sed 's/action="//; s/&amp;/\\&/g')
            curl -sL -b cookies -c cookies -o /dev/null -d username=ann -d password=ann-secret "$form"
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    @RegisterExtension
    final Manual manual = new Manual(scene);

    /** npm's oidc-provider starts in a moment, and so takes Keycloak's place. */
    @Test
    @Runs(value = "docs/sign-on.md", except = KEYCLOAK)
    void mongoshLogsInThroughABrowserAndWithADirectorysPassword() throws IOException {
        String browser = "node '%s' '%s' '%s'"
                .formatted(
                        Installed.CLIENT_SCRIPTS.resolve("oidc-browser.js"),
                        Installed.nodePackage("oidc", "playwright-core"),
                        Installed.onPath("chromium"));
        Child provider = new Child(scene.folder, Child.freePort());
        provider.start(List.of(
                "node",
                Installed.CLIENT_SCRIPTS.resolve("oidc-provider.mjs").toString(),
                Installed.nodePackage("oidc", "oidc-provider").toString(),
                String.valueOf(provider.port)));
        scene.keep(provider);
        Guide guide = open(browser)
                .replacing("127.0.0.1:8080/realms/corp", provider.address())
                .replacing("preferred_username", "sub")
                .replacing("1389", Child.freePort());
        useSlapdWhereItIsUnpacked(guide);

        // Each login also tries its role, before it runs what the page asks.
        guide.run("TRY=$(cat %s)\n".formatted(scene.file("try.js", Mongosh.WHO_AND_WHAT)));
        guide.replacing(
                "--eval 'db.runCommand({connectionStatus: 1}).authInfo'",
                "--eval \"$TRY\" --eval 'db.runCommand({connectionStatus: 1}).authInfo'");

        assertThat(guide.section(TOKEN)).contains("corp/ann@$external 0 13");
        guide.section(DIRECTORY);
        assertThat(guide.section(PASSWORD)).contains("ann@$external 0 13");
        guide.section(ASKING);
    }

    @Test
    @Runs(
            value = "docs/sign-on.md",
            except = {DIRECTORY, PASSWORD, ASKING})
    void keycloakIsSetUpFromNothing() throws Exception {
        String release = System.getProperty("keycloak");
        assumeTrue(release != null, "Keycloak is large and slow to start; give its folder as -Dkeycloak");
        // It keeps its realms in its own folder.
        Path copy = scene.folder.resolve("keycloak");
        Child.run(scene.folder, "cp", "-r", release, copy.toString());
        Guide guide = open("bash " + scene.file("browser.sh", KEYCLOAK_BROWSER))
                .withProgram("kc.sh", copy + "/bin/kc.sh")
                .withProgram("kcadm.sh", copy + "/bin/kcadm.sh")
                .replacing("8080", Child.freePort());

        guide.section(KEYCLOAK);
        guide.section(TOKEN);
    }

    private Guide open(String browser) throws IOException {
        int redirect = Child.freePort();
        return manual.open(scene.mongod())
                .replacing("27097", redirect)
                .replacing(
                        "--authenticationMechanism MONGODB-OIDC",
                        "--authenticationMechanism MONGODB-OIDC --oidcRedirectUri http://localhost:%d/redirect --browser \"%s\""
                                .formatted(redirect, browser));
    }

    private static void useSlapdWhereItIsUnpacked(Guide guide) throws IOException {
        Path program = Path.of(Installed.onPath("slapd")).toRealPath();
        Path root = program.resolve("../../..").normalize();
        String withLibraries = "env LD_LIBRARY_PATH=%s/usr/lib/%s-linux-gnu "
                .formatted(root, System.getProperty("os.arch").replace("amd64", "x86_64"));
        guide.withProgram("slapd", withLibraries + program)
                .withProgram("slapadd", withLibraries + program.resolveSibling("slapadd"))
                .replacing("/etc/ldap", root.resolve("etc/ldap"));
    }
}
