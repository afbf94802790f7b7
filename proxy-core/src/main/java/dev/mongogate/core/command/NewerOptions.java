package dev.mongogate.core.command;

/** The options of 4.4 that a 4.2 server would ignore. They are refused where 4.2 is presented as 4.4. */
final class NewerOptions {
    private NewerOptions() {}

    static void add(CommandSpecs specs) {
        specs.named("collMod").ignoredBy42("index.hidden");
        specs.named("createIndexes").ignoredBy42("indexes.hidden");
        specs.named("moveChunk").ignoredBy42("forceJumbo");
        specs.named("profile").ignoredBy42("filter");
        specs.named("replSetGetConfig").ignoredBy42("commitmentStatus");
        specs.named("replSetResizeOplog").ignoredBy42("minRetentionHours");
        specs.named("shardCollection").ignoredBy42("presplitHashedZones");
        specs.named("validate").ignoredBy42("background");
    }
}
