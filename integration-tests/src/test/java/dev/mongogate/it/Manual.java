package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeTestExecutionCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Opens the page that a test's {@link Runs} names, and fails the test if it ends with commands of that page left out. */
final class Manual implements BeforeTestExecutionCallback, AfterTestExecutionCallback {
    private final Scene scene;
    private Runs claim;
    private Guide guide;

    Manual(Scene scene) {
        this.scene = scene;
    }

    /** Free ports take the place of the gate's usual ones: 27018 to 27020 for clients, and 9216 for health checks. */
    Guide open() throws IOException {
        guide = scene.keep(Guide.withGateAndMongosh(
                Page.read(claim.value()), Files.createDirectory(scene.folder.resolve("guide"))));
        int port = guide.port;
        guide.run("export MONGOGATE_LISTEN=127.0.0.1:" + port + "\n");
        return guide.replacing("27018", port)
                .replacing("27019", port + 1)
                .replacing("27020", port + 2)
                .replacing("9216", port + 4);
    }

    /** The server takes the place of the page's {@code 127.0.0.1:27017}. */
    Guide open(Child backend) throws IOException {
        return open().replacing("127.0.0.1:27017", backend.address());
    }

    @Override
    public void beforeTestExecution(ExtensionContext context) {
        claim = context.getRequiredTestMethod().getAnnotation(Runs.class);
    }

    @Override
    public void afterTestExecution(ExtensionContext context) {
        if (claim != null && context.getExecutionException().isEmpty()) {
            assertThat(guide).as("the test has opened %s", claim.value()).isNotNull();
            assertThat(guide.headingsNotRun())
                    .as("the sections of %s that were not run", claim.value())
                    .containsExactlyInAnyOrder(claim.except());
        }
    }
}
