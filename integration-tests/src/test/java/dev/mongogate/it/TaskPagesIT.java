package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the commands of the manual's task pages, and compares what they print with what the pages show. */
class TaskPagesIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @RegisterExtension
    final Manual manual = new Manual(scene);

    @Test
    @Runs(value = "README.md", except = "Try it")
    void guardARealServer() throws IOException {
        // The launcher would build the jar anew if a source were newer. The README's two terminals become one.
        Guide guide = manual.open(scene.mongod())
                .replacing("./mongogate serve", "mongogate serve")
                .replacing(
                        "config/policy.yaml\n",
                        "config/policy.yaml 2> gate.log &\nuntil grep -s listening gate.log; do sleep 0.1; done\n")
                .replacing("})'\n", "})' || echo \"exit status $?\"\n");
        guide.run("cp -r %s .\n".formatted(Path.of("../config").toAbsolutePath()));

        assertThat(guide.section("Guard a real server")).contains("exit status 1");
    }

    @Test
    @Runs("docs/start.md")
    void guardAnOpenDatabase() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/learning.md")
    void learnAPolicy() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/accounts.md")
    void manageAccounts() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/deployment.md")
    void deploy() throws IOException {
        manual.open(scene.keep(new ReplicaSet(scene.folder, "rs0", 1)).primary())
                .runAll();
    }

    @Test
    @Runs("docs/review.md")
    void reviewAChange() throws IOException {
        manual.open().runAll();
    }

    @Test
    @Runs("docs/rotation.md")
    void rotateASecret() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/incidents.md")
    void answerAnIncident() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/upgrade.md")
    void upgradeTheGate() throws IOException {
        manual.open(scene.mongod()).runAll();
    }

    @Test
    @Runs("docs/tenants.md")
    void serveManyTenants() throws IOException {
        Mongod server = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        Guide guide = manual.open(server).replacing("3000", Child.freePort());
        guide.run("cp -r %s . && export NODE_PATH=%s\n"
                .formatted(
                        Path.of("../examples").toAbsolutePath(),
                        Installed.nodePackage("mongosh", "mongoose").getParent()));
        guide.runAll();
        assertThat(guide.run("as acme orders; as globex orders\n"))
                .contains("****1234")
                .endsWith("[]\n");
    }
}
