package dev.mongogate.it;

import java.io.IOException;
import java.nio.file.Path;

/** A key pair for the access log, made as the manual says. */
record SealKeys(Path folder, Path privateKey, Path publicKey) {
    static SealKeys make(Path folder) throws IOException, InterruptedException {
        String openssl = Installed.onPath("openssl");
        Child.run(folder, openssl, "genpkey", "-algorithm", "ed25519", "-out", "audit.key");
        Child.run(folder, openssl, "pkey", "-in", "audit.key", "-pubout", "-out", "audit.pub");
        return new SealKeys(folder, folder.resolve("audit.key"), folder.resolve("audit.pub"));
    }

    Cli verify(Path log) throws IOException, InterruptedException {
        return Cli.run(folder, "verify", "--key", publicKey, log);
    }
}
