package dev.mongogate.server.fuzz;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.rewrite.RestrictionEdits;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import dev.mongogate.server.wire.TestFrames;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.nio.file.Path;
import org.bson.BsonDocument;

/**
 * Any sections of a message give a restricted user a verdict. If it is allowed, {@link Edits} writes a well-formed message
 * that holds what the model wrote.
 */
public final class FuzzRestricted {
    private static final Caller ANN =
            Caller.of(Accounts.of(PolicyReader.parse(Path.of("p"), """
            roles:
              - role: r
                db: x
                privileges: [{resource: {db: x, collection: a}, actions: [find, insert, update, remove, createIndex], rows: {t: acme}, hide: [h, s.h]}]
            users: [{user: ann, db: x, roles: [r]}]
            """, null), StoredAccounts.EMPTY)
                    .identity(new Name("ann", "x")));
    private static final Facts FACTS = new Facts.Offline(Deployment.of(Release.V8_0));

    private FuzzRestricted() {}

    public static void fuzzerTestOneInput(byte[] sections) {
        Request request;
        Decision decision;
        try {
            request = RequestParser.parse(Unpooled.wrappedBuffer(TestFrames.message(sections)), 200);
            request.command().toDocument();
            decision = Authorizer.decide(request.command(), ANN, CommandTable.BUILT_IN, FACTS);
        } catch (CommandError refused) {
            return;
        }
        if (!(decision instanceof Decision.Allowed allowed)
                || allowed.restriction().scopes().isEmpty()) {
            return;
        }
        Restriction restriction = allowed.restriction();
        BsonDocument expected = restriction.applyTo(request.command());
        Edits edits = new Edits(request);
        RestrictionEdits.apply(restriction, request.command(), edits);

        Command sent = RequestParser.parse(written(edits), 400).command();

        if (!sent.toDocument().equals(expected) || !sent.name().equals(expected.getFirstKey())) {
            throw new AssertionError(sent.toDocument() + " is not " + expected);
        }
    }

    private static ByteBuf written(Edits edits) {
        EmbeddedChannel channel = new EmbeddedChannel();
        edits.writeTo(channel, channel.voidPromise());
        ByteBuf whole = Unpooled.buffer();
        for (ByteBuf piece = channel.readOutbound(); piece != null; piece = channel.readOutbound()) {
            whole.writeBytes(piece);
            piece.release();
        }
        if (whole.getIntLE(0) != whole.writerIndex()) {
            throw new AssertionError("the message has another length than it says");
        }
        return whole;
    }
}
