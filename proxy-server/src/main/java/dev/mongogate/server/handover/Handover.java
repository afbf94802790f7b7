package dev.mongogate.server.handover;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.backend.BackendAccounts;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes the gate's roles and users into the backend's own collections. All is checked before anything is written. */
public record Handover(BackendAccounts backend, LoginFiles files, Options options, PrintWriter out, PrintWriter err) {
    public record Options(boolean dryRun, boolean overwrite, boolean gateAccount) {}

    /** Says whether it did, or in a dry run whether it could. */
    public boolean run(Policy policy, @Nullable StoredAccounts local) throws IOException {
        StoredAccounts inBackend = backend.stored();
        BuiltinRoles builtIn = backend.builtInRoles();
        Wanted wanted = Wanted.of(policy, local, inBackend, builtIn, options.gateAccount);
        List<String> obstacles = Obstacles.in(policy, wanted, inBackend, builtIn, backend);
        if (!obstacles.isEmpty()) {
            obstacles.forEach(obstacle -> print(err, obstacle));
            err.println(
                    "mongogate: nothing was written, since the backend could not enforce the above as the gate does");
            return false;
        }
        List<Step> steps = steps(wanted, inBackend);
        steps.forEach(this::show);
        advise(wanted, inBackend, builtIn);
        long differing =
                steps.stream().filter(step -> !step.differences().isEmpty()).count();
        if (differing > 0 && !options.overwrite) {
            err.printf(
                    "mongogate: nothing was written, since %d account%s from the backend's; --overwrite replaces what it has%n",
                    differing, differing == 1 ? " differs" : "s differ");
            return false;
        }
        List<Step> writes = steps.stream().filter(step -> step.change() != null).toList();
        if (!options.dryRun) {
            write(writes);
        }
        out.printf(
                options.dryRun
                        ? "Dry run: nothing was written. %d to write, %d as they should be.%n"
                        : "%d written, %d were as they should be.%n",
                writes.size(),
                steps.size() - writes.size());
        return true;
    }

    /** Roles come first, so that no user is ever there with less than it needs. */
    private List<Step> steps(Wanted wanted, StoredAccounts inBackend) {
        return Stream.concat(
                        wanted.roles().stream().map(role -> Step.of(role, inBackend)),
                        wanted.users().stream()
                                .map(user -> wanted.needPasswords().contains(user.name())
                                        ? Step.withMadePassword(
                                                user, inBackend.users().get(user.name()), files)
                                        : Step.of(user, inBackend.users().get(user.name()))))
                .toList();
    }

    private void show(Step step) {
        String verb = step.change() == null
                ? "keep"
                : step.differences().isEmpty() ? "create" : options.overwrite ? "replace" : "differs";
        print(out, "%-8s%s".formatted(verb, step));
        step.differences().forEach(difference -> print(out, " ".repeat(10) + difference));
    }

    private void advise(Wanted wanted, StoredAccounts inBackend, BuiltinRoles builtIn) {
        wanted.withoutLogin()
                .forEach(user -> print(
                        out, "skip    user " + user + ": it has no password and is not trusted, so nobody acts as it"));
        wanted.ended().forEach(user -> print(out, "skip    user " + user + ": it has ended"));
        Set<Name> handed = wanted.users().stream().map(User::name).collect(Collectors.toSet());
        inBackend.users().values().stream()
                .filter(user -> !handed.contains(user.name()))
                .sorted(Comparator.comparing(User::name))
                .forEach(user -> print(
                        out,
                        "leave   user " + user.name() + ": the backend's own, who can log in with the roles "
                                + user.roles()));

        Accounts after = Accounts.of(
                        Policy.NONE, inBackend.with(new Change(wanted.users(), wanted.roles(), List.of(), List.of())))
                .with(builtIn);
        List<Identity> people = after.users().stream()
                .filter(user -> !user.name().equals(Wanted.GATE))
                .map(user -> new Identity(user, after.roles()))
                .toList();
        people.stream()
                .filter(each -> Stream.concat(
                                Stream.of(each.user().restrictions()), each.rights().restrictions().stream())
                        .anyMatch(Restrictions::namesServer))
                .forEach(
                        each -> print(
                                err,
                                "warning: user " + each.user().name()
                                        + " has a serverAddress restriction, which mongod compares with its own address, not the gate's"));
        if (people.stream()
                .noneMatch(
                        each -> each.rights().index().holds(Action.CREATE_USER, Resource.database(Namespaces.ADMIN)))) {
            err.println(
                    "warning: under --auth no administrator could log in. Add a user with root or userAdminAnyDatabase to the policy.");
        }
    }

    private void write(List<Step> steps) throws IOException {
        for (Step step : steps) {
            if (step.newPassword() != null) {
                files.write(step.name(), step.newPassword());
            }
        }
        for (Step step : steps) {
            if (!backend.apply(requireNonNull(step.change()))) {
                throw new IOException(Words.printable(
                        "someone else has just changed the " + step.kind() + " " + step.name() + "; run this again"));
            }
        }
    }

    private static void print(PrintWriter to, String line) {
        to.println(Words.printable(line));
    }
}
