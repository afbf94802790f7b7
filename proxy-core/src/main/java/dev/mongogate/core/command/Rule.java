package dev.mongogate.core.command;

/** Works out what a command needs. It throws {@link CommandError} if the arguments make no sense. */
@FunctionalInterface
interface Rule {
    void apply(Command command, Needs needs);
}
