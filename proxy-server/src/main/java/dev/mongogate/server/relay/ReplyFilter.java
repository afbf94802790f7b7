package dev.mongogate.server.relay;

import io.netty.buffer.ByteBuf;

/** Changes replies on their way to the client. */
public interface ReplyFilter {
    /** Whether a reply that begins with these bytes can go as it comes. */
    boolean passes(ByteBuf firstPiece);

    /** Takes over a whole reply, and returns what is to go in its place. Any thread may run it. */
    ByteBuf apply(ByteBuf whole);

    /** This one's changes, and then another's. */
    default ReplyFilter andThen(ReplyFilter next) {
        ReplyFilter first = this;
        return new ReplyFilter() {
            @Override
            public boolean passes(ByteBuf firstPiece) {
                return first.passes(firstPiece) && next.passes(firstPiece);
            }

            @Override
            public ByteBuf apply(ByteBuf whole) {
                return next.apply(first.apply(whole));
            }
        };
    }
}
