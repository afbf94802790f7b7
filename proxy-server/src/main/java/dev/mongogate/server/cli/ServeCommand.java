package dev.mongogate.server.cli;

import dev.mongogate.server.app.Server;
import dev.mongogate.server.app.Signals;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "serve",
        description = "Runs the proxy.",
        sortOptions = false,
        abbreviateSynopsis = true,
        footer = "%nEach flag is also a key of the settings file and a variable such as MONGOGATE_STATE_DIR.")
final class ServeCommand extends Subcommand {
    @CommandLine.Option(
            names = "--config",
            paramLabel = "FILE",
            defaultValue = "${env:MONGOGATE_CONFIG}",
            description = "A YAML or JSON file of settings.")
    private @Nullable Path config;

    static void addSettings(CommandLine.Model.CommandSpec spec) {
        for (Setting setting : Setting.values()) {
            String fallback = setting.fallback().isEmpty() ? "" : " Default: " + setting.fallback() + ".";
            CommandLine.Model.OptionSpec.Builder option = CommandLine.Model.OptionSpec.builder(setting.flag())
                    .type(String.class)
                    .paramLabel(setting.label())
                    .description(setting.description().replace("%", "%%").replace("`", "") + fallback);
            if (setting.isSwitch()) {
                option.arity("0..1").fallbackValue("on");
            }
            spec.addOption((setting.label().contains("|")
                            ? option.completionCandidates(
                                    List.of(setting.label().split("\\|")))
                            : option)
                    .build());
        }
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        Map<Setting, String> flags = new EnumMap<>(Setting.class);
        for (Setting setting : Setting.values()) {
            String value = spec().findOption(setting.flag()).getValue();
            if (value != null) {
                flags.put(setting, value);
            }
        }
        Signals signals = new Signals();
        Server server =
                Server.start(ConfigurationReader.read(new Settings(flags, System.getenv(), config)), signals::takeFor);
        signals.serveUntilStopped(server);
        return server.lostRecordsAtExit() ? Main.NO : Main.YES;
    }
}
