package dev.mongogate.server.handover;

import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What is to happen to one account.
 *
 * @param differences from what the backend has; with any, the step is taken only if that was asked for
 * @param newPassword to be saved before the change is made, so that none is ever in force and unknown
 */
record Step(
        String kind,
        Name name,
        String summary,
        List<String> differences,
        @Nullable Change change,
        @Nullable String newPassword) {
    static Step of(Role wanted, StoredAccounts inBackend) {
        Role present = inBackend.roles().get(wanted.name());
        List<String> differences = new ArrayList<>();
        if (present == null) {
            List<Name> heirs = Stream.concat(
                            inBackend.users().values().stream()
                                    .filter(user -> user.roles().contains(wanted.name()))
                                    .map(User::name),
                            inBackend.roles().values().stream()
                                    .filter(role -> role.roles().contains(wanted.name()))
                                    .map(Role::name))
                    .sorted()
                    .toList();
            note(
                    differences,
                    heirs.isEmpty(),
                    "the backend's " + listed(heirs) + " would gain it by naming it already");
        } else {
            compare(differences, "privileges", present.privileges(), wanted.privileges());
            compare(differences, "roles", present.roles(), wanted.roles());
            note(
                    differences,
                    same(present.restrictions(), wanted.restrictions()),
                    "its authenticationRestrictions are others");
        }
        String summary = Stream.concat(
                        wanted.privileges().stream().map(Privilege::toString),
                        wanted.roles().stream().map(role -> "role " + role))
                .collect(Collectors.joining("; "));
        Change change = present != null && differences.isEmpty()
                ? null
                : new Change(List.of(), List.of(wanted), List.of(), List.of());
        return new Step("role", wanted.name(), summary, differences, change, null);
    }

    /** For a user who has a password, or a certificate. */
    static Step of(User wanted, @Nullable User present) {
        List<String> differences = present == null ? new ArrayList<>() : grantDifferences(wanted, present);
        boolean sameLogin = present != null && wanted.credentials().isKeptBy(present.credentials());
        note(differences, present == null || sameLogin, "its password or mechanisms are others");
        Change change = present != null && differences.isEmpty()
                ? null
                : change(
                        present == null
                                ? wanted
                                : wanted.withIdentity(present.id(), (sameLogin ? present : wanted).credentials()));
        return new Step("user", wanted.name(), listed(wanted.roles()), differences, change, null);
    }

    /** An account that is as it should be keeps its password, also once its file has been put away. */
    static Step withMadePassword(User wanted, @Nullable User present, LoginFiles files) {
        Name name = wanted.name();
        String saved = files.password(name);
        if (saved == null
                && present != null
                && grantDifferences(wanted, present).isEmpty()) {
            return new Step(
                    "user",
                    name,
                    listed(wanted.roles()) + "; it keeps the password that it has",
                    List.of(),
                    null,
                    null);
        }
        String password = saved != null ? saved : LoginFiles.newPassword();
        Step step = of(
                wanted.withIdentity(
                        wanted.id(), new PasswordCredentials(name.name(), password, List.of(Mechanism.values()))),
                present);
        String summary =
                step.summary + (saved == null ? "; a new password, in " : "; its password is in ") + files.fileOf(name);
        return new Step("user", name, summary, step.differences, step.change, saved == null ? password : null);
    }

    @Override
    public String toString() {
        return kind + " " + name + (summary.isEmpty() ? "" : ": " + summary);
    }

    private static List<String> grantDifferences(User wanted, User present) {
        List<String> differences = new ArrayList<>();
        compare(differences, "roles", present.roles(), wanted.roles());
        note(
                differences,
                same(present.restrictions(), wanted.restrictions()),
                "its authenticationRestrictions are others");
        note(differences, Objects.equals(present.customData(), wanted.customData()), "its customData is another");
        return differences;
    }

    private static void compare(List<String> differences, String what, List<?> present, List<?> wanted) {
        note(
                differences,
                Set.copyOf(present).equals(Set.copyOf(wanted)),
                "the backend has the " + what + " [" + listed(present) + "]");
    }

    private static boolean same(Restrictions one, Restrictions other) {
        return one.toBsonAsRanges().equals(other.toBsonAsRanges());
    }

    private static void note(List<String> differences, boolean same, String difference) {
        if (!same) {
            differences.add(difference);
        }
    }

    private static Change change(User user) {
        return new Change(List.of(user), List.of(), List.of(), List.of());
    }

    private static String listed(List<?> items) {
        return items.stream().map(Object::toString).collect(Collectors.joining("; "));
    }
}
