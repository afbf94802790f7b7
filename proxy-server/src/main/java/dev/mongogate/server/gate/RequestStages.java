package dev.mongogate.server.gate;

import dev.mongogate.server.answer.Answers;
import dev.mongogate.server.backend.BackendCapabilities;
import dev.mongogate.server.judge.Judge;
import dev.mongogate.server.limits.Throttle;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.rewrite.Rewriter;
import dev.mongogate.server.wire.Unpacker;
import dev.mongogate.server.wire.Workers;

/** The stages that every request goes through, and what they work with. All connections share them. */
public record RequestStages(
        Unpacker unpacker,
        BackendCapabilities capabilities,
        Judge judge,
        Throttle throttle,
        Answers answers,
        Rewriter rewriter,
        Recorder recorder,
        SharedState shared,
        Workers workers,
        Limits limits) {}
