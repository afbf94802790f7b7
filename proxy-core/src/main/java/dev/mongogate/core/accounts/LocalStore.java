package dev.mongogate.core.accounts;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.text.InputException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Accounts in a {@link Journal} in the state folder, locked against a second process. */
public final class LocalStore implements AccountStore {
    private static final String FILE = "accounts.journal";
    private static final String LOCK = "accounts.lock";
    private static final int SPARE_ENTRIES = 500;

    private final Path folder;
    private final FileChannel lock;
    private StoredAccounts accounts = StoredAccounts.EMPTY;
    private long length;
    private int entries;
    // After a failed write the file's state is unsure, so the next change writes it anew.
    private boolean mustRewrite;

    private LocalStore(Path folder, FileChannel lock) {
        this.folder = folder;
        this.lock = lock;
    }

    /**
     * Opens the store, or creates it.
     *
     * @throws InputException if it is damaged, in use or out of reach
     */
    public static LocalStore open(Path folder) {
        try {
            PrivateFiles.createFolder(folder);
            LocalStore store = new LocalStore(
                    folder,
                    PrivateFiles.open(folder.resolve(LOCK), StandardOpenOption.CREATE, StandardOpenOption.WRITE));
            try {
                store.start();
            } catch (IOException | RuntimeException e) {
                store.close();
                throw e;
            }
            return store;
        } catch (IOException e) {
            throw InputException.unreadable(folder, "cannot open the account store: " + InputException.reason(e));
        }
    }

    /** Whether the folder has, or has had, a store. */
    public static boolean isIn(Path folder) {
        return Files.exists(folder.resolve(FILE)) || Files.exists(folder.resolve(LOCK));
    }

    /** Reads a store that another process may have open. */
    public static StoredAccounts read(Path folder) {
        Path file = folder.resolve(FILE);
        try {
            return Journal.parse(file, Files.readAllBytes(file)).accounts();
        } catch (NoSuchFileException e) {
            throw InputException.unreadable(
                    file, "no such file or folder; for a gate with --accounts backend, give that and --backend");
        } catch (IOException e) {
            throw InputException.unreadable(file, e);
        }
    }

    @Override
    public StoredAccounts load() {
        return accounts;
    }

    @Override
    public boolean apply(Change change) throws IOException {
        StoredAccounts after = accounts.with(change);
        boolean rewrite = mustRewrite
                || entries > 2 * (after.users().size() + after.roles().size()) + SPARE_ENTRIES;
        mustRewrite = true;
        if (rewrite) {
            rewrite(after);
        } else {
            append(change);
        }
        mustRewrite = false;
        accounts = after;
        return true;
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }

    private void start() throws IOException {
        if (!PrivateFiles.tryLock(lock)) {
            throw InputException.unreadable(folder, "the account store is in use by another mongogate");
        }
        Path file = folder.resolve(FILE);
        if (Files.exists(file)) {
            Journal.Content content = Journal.parse(file, Files.readAllBytes(file));
            accounts = content.accounts();
            length = content.length();
            entries = content.entries();
            PrivateFiles.restrict(file);
        } else if (lock.size() > 0) {
            throw InputException.unreadable(
                    file,
                    "the account store is gone. Restore it from a backup, or delete " + LOCK
                            + " to start with no accounts.");
        } else {
            rewrite(accounts);
        }
        if (lock.size() == 0) {
            write(lock, 0, ("This folder has an " + FILE + ".\n").getBytes(UTF_8));
        }
    }

    private void append(Change change) throws IOException {
        byte[] line = Journal.line(change);
        try (FileChannel file = FileChannel.open(folder.resolve(FILE), StandardOpenOption.WRITE)) {
            file.truncate(length);
            write(file, length, line);
            write(file, 0, Journal.header(length + line.length));
        }
        length += line.length;
        entries += change.size();
    }

    private void rewrite(StoredAccounts all) throws IOException {
        ByteArrayOutputStream lines = new ByteArrayOutputStream();
        all.roles().values().forEach(role -> lines.writeBytes(Journal.line(Change.of(role))));
        all.users().values().forEach(user -> lines.writeBytes(Journal.line(Change.of(user))));
        long newLength = Journal.HEADER_LENGTH + (long) lines.size();
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        whole.writeBytes(Journal.header(newLength));
        lines.writeTo(whole);
        PrivateFiles.replace(folder.resolve(FILE), whole.toByteArray());
        length = newLength;
        entries = all.users().size() + all.roles().size();
    }

    private static void write(FileChannel file, long position, byte[] bytes) throws IOException {
        ByteBuffer buffer = ByteBuffer.wrap(bytes);
        while (buffer.hasRemaining()) {
            file.write(buffer, position + buffer.position());
        }
        file.force(false);
    }
}
