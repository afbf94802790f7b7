package dev.mongogate.server.history;

import java.util.ArrayList;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;

/** Spreads an event's lists over several records, since log collectors cut long lines. Each says which part of how many it is. */
final class Parts {
    private static final int CHARACTERS = 6000;

    private final BsonDocument common;
    private final List<BsonDocument> parts = new ArrayList<>();
    private int inLast;
    private long size;

    Parts(BsonDocument common) {
        this.common = common;
        parts.add(common.clone());
    }

    void add(String list, BsonDocument item) {
        int length = item.toJson().length();
        if (inLast > 0 && inLast + length > CHARACTERS) {
            parts.add(common.clone());
            inLast = 0;
        }
        parts.get(parts.size() - 1)
                .computeIfAbsent(list, absent -> new BsonArray())
                .asArray()
                .add(item);
        inLast += length;
        size += length;
    }

    boolean isEmpty() {
        return size == 0;
    }

    /** Of the items, as JSON. */
    long size() {
        return size;
    }

    List<BsonDocument> finish() {
        for (int i = 0; i < parts.size(); i++) {
            parts.get(i).append("part", new BsonInt32(i + 1)).append("parts", new BsonInt32(parts.size()));
        }
        return parts;
    }
}
