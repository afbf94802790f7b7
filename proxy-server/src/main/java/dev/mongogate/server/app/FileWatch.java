package dev.mongogate.server.app;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;

/**
 * Notices when files change, by looking at what their names lead to. Unlike the operating system's notifications,
 * that also sees a rename, a swapped link and a network mount.
 */
final class FileWatch {
    private final Supplier<List<Path>> files;
    private final Runnable onChange;
    private Map<Path, String> handled;
    private Map<Path, String> lastSeen;

    /** Construct it before the files are first read, so that no change falls in between. */
    FileWatch(Supplier<List<Path>> files, Runnable onChange) {
        this.files = files;
        this.onChange = onChange;
        this.handled = look();
        this.lastSeen = Map.copyOf(handled);
    }

    /** Acts only once two looks agree, which keeps it off a file that is still being written. */
    void poll() {
        Map<Path, String> now = look();
        if (now.equals(lastSeen) && !now.equals(handled)) {
            handled = new HashMap<>(now);
            onChange.run();
        }
        lastSeen = now;
    }

    /** Counts every file as changed, until it is noted. */
    void forget() {
        handled.clear();
    }

    /** For a file that is about to be read, so that any later change counts. */
    void note(Path file) {
        handled.computeIfAbsent(file, FileWatch::stamp);
    }

    private Map<Path, String> look() {
        Map<Path, String> stamps = new HashMap<>();
        files.get().forEach(file -> stamps.computeIfAbsent(file, FileWatch::stamp));
        return stamps;
    }

    private static String stamp(Path file) {
        try {
            boolean unix = file.getFileSystem().supportedFileAttributeViews().contains("unix");
            return new TreeMap<>(Files.readAttributes(
                            file, unix ? "unix:size,lastModifiedTime,ctime,fileKey" : "size,lastModifiedTime"))
                    .toString();
        } catch (IOException e) {
            return "unreadable";
        }
    }
}
