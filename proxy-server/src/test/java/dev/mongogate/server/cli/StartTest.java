package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import dev.mongogate.server.app.Server;
import dev.mongogate.server.audit.TestLog;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.util.Date;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.LoggerFactory;

class StartTest {
    @Test
    void itIsReadyOnlyOnceItsPortIsOpen(@TempDir Path folder) throws Exception {
        int port;
        try (ServerSocket probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = probe.getLocalPort();
        }
        Map<Setting, String> flags = Map.of(
                Setting.BACKEND,
                "embedded",
                Setting.LISTEN,
                "127.0.0.1:0",
                Setting.ADMIN_LISTEN,
                "127.0.0.1:" + port,
                Setting.STATE_DIR,
                folder.resolve("state").toString());
        Thread.UncaughtExceptionHandler handler = Thread.getDefaultUncaughtExceptionHandler();
        Server server = Server.start(
                ConfigurationReader.read(new Settings(flags, Map.of(), null)),
                starting ->
                        assertThat(readiness(port)).startsWith("HTTP/1.1 503").contains("starting"));
        try (server) {
            assertThat(readiness(port)).doesNotContain("starting");
        } finally {
            Thread.setDefaultUncaughtExceptionHandler(handler);
        }
    }

    private static String readiness(int port) {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            socket.getOutputStream().write("GET /readyz HTTP/1.1\r\nHost: gate\r\n\r\n".getBytes(US_ASCII));
            return new String(socket.getInputStream().readAllBytes(), US_ASCII);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Test
    void aTlsFileThatChangesWhileTheGateStartsIsReadAgain(@TempDir Path folder) throws Exception {
        KeyPair pair = KeyPairGenerator.getInstance("RSA").generateKeyPair();
        X500Name name = new X500Name("CN=gate");
        Path key = TestLog.pem(
                folder.resolve("gate.key"), "PRIVATE KEY", pair.getPrivate().getEncoded());
        Path certificate = TestLog.pem(
                folder.resolve("gate.crt"),
                "CERTIFICATE",
                new JcaX509v3CertificateBuilder(
                                name, BigInteger.ONE, new Date(0), new Date(1000), name, pair.getPublic())
                        .build(new JcaContentSignerBuilder("SHA256withRSA").build(pair.getPrivate()))
                        .getEncoded());
        Map<Setting, String> flags = Map.of(
                Setting.BACKEND, "embedded",
                Setting.LISTEN, "127.0.0.1:0",
                Setting.STATE_DIR, folder.resolve("state").toString(),
                Setting.TLS_CERT, certificate.toString(),
                Setting.TLS_KEY, key.toString());
        CountDownLatch readAgain = new CountDownLatch(1);
        AppenderBase<ILoggingEvent> reader = new AppenderBase<>() {
            @Override
            protected void append(ILoggingEvent event) {
                if (event.getFormattedMessage().contains("the previous certificate stays in use")) {
                    readAgain.countDown();
                }
            }
        };
        Logger logger = (Logger) LoggerFactory.getLogger(Server.class);
        Thread.UncaughtExceptionHandler handler = Thread.getDefaultUncaughtExceptionHandler();
        reader.start();
        logger.addAppender(reader);

        Server server = Server.start(
                ConfigurationReader.read(new Settings(flags, Map.of(), null)),
                starting -> assertThat(key.toFile().delete()).isTrue());
        try (server) {
            assertThat(readAgain.await(90, TimeUnit.SECONDS)).isTrue();
        } finally {
            logger.detachAppender(reader);
            Thread.setDefaultUncaughtExceptionHandler(handler);
        }
    }
}
