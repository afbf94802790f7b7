package dev.mongogate.core.bson;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Dotted paths, to be found or cut out in a document's bytes. They lead through arrays, as a projection's do. */
public final class PathTree {
    private final List<Branch> branches = new ArrayList<>(2);

    /** Whether it stands for all but its paths. On the way to them, that takes in each value that is no document or array. */
    private final boolean inverse;

    private PathTree(boolean inverse) {
        this.inverse = inverse;
    }

    /** @param below null where a path ends */
    private record Branch(
            ByteBuffer name, int hash, @Nullable PathTree below) {}

    /** None of the paths may lie inside another. */
    public static PathTree of(List<String> paths) {
        return of(paths, false);
    }

    /** All that an inclusion of these paths leaves out. */
    public static PathTree allBut(List<String> paths) {
        return of(paths, true);
    }

    private static PathTree of(List<String> paths, boolean inverse) {
        PathTree root = new PathTree(inverse);
        paths.forEach(path -> root.add(path.split("\\.", -1), 0));
        return root;
    }

    /** The same paths, inside this field. */
    public PathTree under(String name) {
        PathTree outer = new PathTree(false);
        outer.branches.add(branch(name, this));
        return outer;
    }

    /** The first field or element in a document that it stands for, or null. */
    public @Nullable Field firstIn(BsonView document) {
        return firstIn(document, false);
    }

    public boolean occursIn(Field value) {
        BsonView inner = value.contents();
        return inner != null && firstIn(inner, value.type() == Field.ARRAY) != null;
    }

    private @Nullable Field firstIn(BsonView holder, boolean isArray) {
        for (Field field = holder.first(); field != null; field = field.next()) {
            Branch branch = isArray ? null : branchFor(field);
            if (standsFor(field, branch, isArray)) {
                return field;
            }
            PathTree below = isArray ? this : branch == null ? null : branch.below;
            BsonView inner = below == null ? null : field.contents();
            Field found = below == null || inner == null ? null : below.firstIn(inner, field.type() == Field.ARRAY);
            if (found != null) {
                return found;
            }
        }
        return null;
    }

    private boolean standsFor(Field field, @Nullable Branch branch, boolean isElement) {
        if (!inverse) {
            return branch != null && branch.below == null;
        }
        boolean holdsFields = field.type() == Field.DOCUMENT || field.type() == Field.ARRAY;
        return isElement ? !holdsFields : branch == null || (branch.below != null && !holdsFields);
    }

    /** Closes the document up in its own buffer, and returns where it now ends. The view is of no use afterwards. */
    public int cutFrom(BsonView document) {
        return compact(document, false, document.start());
    }

    /** Nothing is written past what has been read. */
    private int compact(BsonView holder, boolean isArray, int target) {
        ByteBuffer bytes = holder.bytes;
        int position = target + Integer.BYTES;
        int index = 0;
        for (Field field = holder.first(); field != null; field = field.next()) {
            Branch branch = isArray ? null : branchFor(field);
            if (standsFor(field, branch, isArray)) {
                continue;
            }
            PathTree below = isArray ? this : branch == null ? null : branch.below;
            BsonView inner = below == null ? null : field.contents();
            int length = (inner == null ? field.end() : field.nameEnd() + 1) - field.start();
            if (isArray && inverse) {
                // Elements may have gone, and an array's keys must count up.
                byte[] key = String.valueOf(index++).getBytes(UTF_8);
                bytes.put(position, (byte) field.type()).put(position + 1, key).put(position + 1 + key.length, (byte)
                        0);
                length = key.length + 2;
            } else if (position != field.start()) {
                bytes.put(position, bytes, field.start(), length);
            }
            position += length;
            if (below != null && inner != null) {
                position = below.compact(inner, field.type() == Field.ARRAY, position);
            }
        }
        bytes.put(position++, (byte) 0).putInt(target, position - target);
        return position;
    }

    private @Nullable Branch branchFor(Field field) {
        for (int i = 0; i < branches.size(); i++) {
            Branch branch = branches.get(i);
            if (branch.hash == field.nameHash()
                    && branch.name.equals(
                            field.parent().bytes.slice(field.start() + 1, field.nameEnd() - field.start() - 1))) {
                return branch;
            }
        }
        return null;
    }

    private void add(String[] path, int depth) {
        Branch wanted = branch(path[depth], depth + 1 < path.length ? new PathTree(inverse) : null);
        Branch known = branches.stream()
                .filter(each -> each.name.equals(wanted.name))
                .findAny()
                .orElse(null);
        if (known == null) {
            branches.add(wanted);
        }
        PathTree below = (known == null ? wanted : known).below;
        if (below != null) {
            below.add(path, depth + 1);
        }
    }

    private static Branch branch(String name, @Nullable PathTree below) {
        ByteBuffer encoded = ByteBuffer.wrap(name.getBytes(UTF_8));
        return new Branch(encoded, Text.hash(encoded, 0, encoded.limit()), below);
    }
}
