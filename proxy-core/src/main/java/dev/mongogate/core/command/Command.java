package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.bson.NamedFields;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** A command as it lies in the client's bytes. Top-level names are unique, or construction fails. */
public final class Command implements NamedFields {
    private static final int MAX_FIELDS = 1000;

    private final BsonView body;
    private final List<Field> fields = new ArrayList<>();
    private final List<Sequence> sequences;
    private final String db;
    private @Nullable BsonView legacyFilter;
    private boolean standsIn;
    private @Nullable BsonDocument decoded;
    // One bit for each name's hash, so that asking for an absent field costs no search.
    private long nameBits;

    /**
     * An OP_MSG document sequence: an array field that travels beside the body.
     *
     * @param start where its length stands in the message
     */
    public record Sequence(String name, int start, Iterable<BsonView> documents) {}

    /**
     * Indexes the top-level fields.
     *
     * @param outerDb the database, if something outside the body names it; otherwise {@code $db} does
     */
    public Command(BsonView body, @Nullable String outerDb, List<Sequence> sequences) {
        this.body = body;
        this.sequences = sequences;
        for (Field field = body.first(); field != null; field = field.next()) {
            add(field);
        }
        if (fields.isEmpty()) {
            throw new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "the command is empty");
        }
        Set<String> sequenceNames = sequences.size() > 1 ? new HashSet<>() : null;
        for (Sequence sequence : sequences) {
            if (has(sequence.name()) || (sequenceNames != null && !sequenceNames.add(sequence.name()))) {
                throw MalformedMessage.repeated(sequence.name());
            }
        }
        this.db = database(get("$db"), outerDb);
    }

    public static Command of(String db, BsonDocument command) {
        return new Command(BsonView.of(command), db, List.of());
    }

    /** The command that a legacy operation stands for. Its filter stays where it lies in that operation. */
    public static Command standIn(String db, BsonDocument command, @Nullable BsonView filter) {
        Command standIn = of(db, command);
        standIn.legacyFilter = filter;
        standIn.standsIn = true;
        return standIn;
    }

    /** Whether it stands for a legacy query or write, whose fields cannot be changed. */
    public boolean isLegacy() {
        return standsIn;
    }

    public BsonView body() {
        return body;
    }

    public List<Sequence> sequences() {
        return sequences;
    }

    public String db() {
        return db;
    }

    public String name() {
        return first().name();
    }

    public Field first() {
        return fields.get(0);
    }

    @Override
    public @Nullable Field get(String name) {
        if ((nameBits >>> name.hashCode() & 1) != 0) {
            for (int i = 0; i < fields.size(); i++) {
                if (fields.get(i).is(name)) {
                    return fields.get(i);
                }
            }
        }
        return null;
    }

    /** Does the work of the next {@link #toDocument} now, as on a thread that has the time. */
    public void decodeAhead() {
        decoded = toDocument();
    }

    /** The whole command as a tree, with its sequences as arrays. Each call gives another, which the caller may change. */
    public BsonDocument toDocument() {
        BsonDocument ready = decoded;
        if (ready != null) {
            decoded = null;
            return ready;
        }
        BsonDocument whole = body.toDocument();
        for (Sequence sequence : sequences) {
            BsonArray documents = new BsonArray();
            sequence.documents().forEach(each -> documents.add(each.toDocument()));
            whole.append(sequence.name(), documents);
        }
        return whole;
    }

    /** The {@code lsid.id}, if the command has a session. */
    public @Nullable UUID session() {
        Field lsid = get("lsid");
        return lsid == null ? null : lsid.document().require("id").uuid();
    }

    public TransactionFields transaction() {
        return TransactionFields.of(this);
    }

    /** Visits the documents of an array field, whether it came in the body or as a sequence. */
    public void forEachDocument(String name, Consumer<BsonView> visitor) {
        Sequence sequence = sequence(name);
        if (sequence != null) {
            sequence.documents().forEach(visitor);
        } else {
            require(name).array().forEach(element -> visitor.accept(element.document()));
        }
    }

    public @Nullable Sequence sequence(String name) {
        for (int i = 0; i < sequences.size(); i++) {
            if (sequences.get(i).name().equals(name)) {
                return sequences.get(i);
            }
        }
        return null;
    }

    /** In bytes, with its sequences or its legacy operation's filter. */
    public int size() {
        int size = body.end() - body.start() + (legacyFilter == null ? 0 : legacyFilter.end() - legacyFilter.start());
        for (int i = 0; i < sequences.size(); i++) {
            size += lengthOf(sequences.get(i));
        }
        return size;
    }

    private int lengthOf(Sequence sequence) {
        return body.range(sequence.start, sequence.start + Integer.BYTES).getInt();
    }

    /** Of its sequences, and the fields that count. */
    public int checksum(Predicate<Field> counts) {
        Checksum sum = new CRC32C();
        fields.stream().filter(counts).forEach(field -> sum.update(body.range(field.start(), field.end())));
        sequences.forEach(each -> sum.update(body.range(each.start, each.start + lengthOf(each))));
        return (int) sum.getValue();
    }

    /** The command that is this one's value, as in {@code explain}; null if that is no document. */
    public @Nullable Command wrapped() {
        return first().type() == Field.DOCUMENT ? new Command(first().document(), db, List.of()) : null;
    }

    /** Whether a field is in the body or a sequence. */
    public boolean carries(String name) {
        return has(name) || sequence(name) != null;
    }

    @Nullable
    BsonView filter(String name) {
        return legacyFilter != null ? legacyFilter : contents(name);
    }

    /** The filter of one of the command's statements. */
    @Nullable
    BsonView filter(BsonView statement, String name) {
        return legacyFilter != null ? legacyFilter : statement.contents(name);
    }

    private void add(Field field) {
        long bit = 1L << field.nameHash();
        if ((nameBits & bit) != 0) {
            for (Field earlier : fields) {
                if (earlier.nameHash() == field.nameHash() && earlier.name().equals(field.name())) {
                    throw MalformedMessage.repeated(field.name());
                }
            }
        }
        if (fields.size() == MAX_FIELDS) {
            throw new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "the command has over " + MAX_FIELDS + " fields");
        }
        nameBits |= bit;
        fields.add(field);
    }

    private static String database(@Nullable Field own, @Nullable String outer) {
        String db = own != null && own.type() == Field.STRING ? own.string() : outer;
        if (db == null) {
            throw new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "OP_MSG requests require a $db argument");
        }
        if (outer != null && own != null && (own.type() != Field.STRING || !db.equals(outer))) {
            throw new MalformedMessage(ErrorCode.INVALID_NAMESPACE, "$db differs from the database of the request");
        }
        if (!Namespaces.isValidDatabase(db)) {
            throw new MalformedMessage(
                    ErrorCode.INVALID_NAMESPACE, "Invalid database name: '" + CommandError.excerpt(db) + "'");
        }
        return db;
    }
}
