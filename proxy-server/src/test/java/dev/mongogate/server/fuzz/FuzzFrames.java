package dev.mongogate.server.fuzz;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.FrameReader;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.util.ReferenceCountUtil;

/** Any bytes give a verdict or a coded error, never allow a stranger what needs a login, and leave no memory held. */
public final class FuzzFrames {
    private FuzzFrames() {}

    public static void fuzzerTestOneInput(byte[] input) {
        UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
        MemoryBudget budget = new MemoryBudget(1 << 20);
        FrameReader reader = new FrameReader(allocator, budget);
        int piece = 1 + (input.length == 0 ? 0 : input[input.length / 2] & 0xFF) * 4;
        try {
            for (int start = 0; start < input.length; start += piece) {
                reader.add(allocator.directBuffer().writeBytes(input, start, Math.min(piece, input.length - start)));
                for (ByteBuf frame = reader.next(65_536); frame != null; frame = reader.next(65_536)) {
                    judge(frame, allocator);
                    reader.releaseReservation();
                }
            }
        } catch (CommandError refused) {
            refused.toReply();
        } finally {
            reader.close();
        }
        if (budget.used() != 0 || allocator.metric().usedDirectMemory() != 0) {
            throw new AssertionError("memory is still held");
        }
    }

    private static void judge(ByteBuf frame, ByteBufAllocator allocator) {
        ByteBuf plain = null;
        try {
            plain = Compression.isCompressed(frame) ? Compression.unpack(frame, allocator) : frame.retain();
            Command command = RequestParser.parse(plain, 200).command();
            Decision decision = Authorizer.decide(command, Caller.NOBODY, CommandTable.BUILT_IN, Facts.Offline.NONE);
            Authorizer.decide(
                    command, Caller.NOBODY, CommandTable.BUILT_IN, new Facts.Offline(Deployment.of(Release.V8_0)));
            Arguments.render(command, decision.needed(), Arguments.Detail.FULL);
            if (decision instanceof Decision.Allowed
                    && (decision.spec().needsLogin(Deployment.UNKNOWN)
                            || !decision.needed().isEmpty())) {
                throw new AssertionError("a stranger may run " + command.name());
            }
        } finally {
            ReferenceCountUtil.release(plain);
            frame.release();
        }
    }
}
