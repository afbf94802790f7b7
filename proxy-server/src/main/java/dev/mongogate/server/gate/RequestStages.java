package dev.mongogate.server.gate;

import dev.mongogate.server.answer.Answers;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.Survey;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.Rewriter;
import dev.mongogate.server.wire.Unpacker;

/** The stages, and the few other things that all connections share. */
public record RequestStages(
        Unpacker unpacker,
        Survey survey,
        Judge judge,
        Throttle throttle,
        Answers answers,
        Rewriter rewriter,
        Relay relay,
        Recorder recorder,
        Cluster backend,
        Cursors cursors,
        Limits limits) {}
