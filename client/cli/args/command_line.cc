#include "client/cli/args/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/cli/args/values.h"
#include "engine/runtime/status.h"
#include "server/manual/manual.h"

namespace texsynth::cli {
namespace {

// Columns of the help.
constexpr size_t kFlagWidth = 30;
constexpr size_t kHelpWidth = 68;

constexpr manual::Section kSections[] = {
    {"Examples", R"(texsynth run wall.jpg -o wall.png --size 1024
texsynth run PavingStones/ -o paving/ --size 4096    # every map of a material
texsynth run textures/ --each -o large/              # every material by itself
texsynth run --help                                  # the flags of one command)"},
    {"Exit status",
     "0 done, 1 job failed, 2 bad usage or input, 3 server unreachable, 4 too many faults, 130 "
     "interrupted"}};

// Lists a flag with no more than its value's name; its help says the rest.
class PlainFormatter : public CLI::Formatter {
 public:
  PlainFormatter() {
    column_width(kFlagWidth);
    label("SUBCOMMAND", "COMMAND");
  }

  std::string make_option_opts(const CLI::Option* option) const override {
    if (option->get_positional() || option->get_expected_max() == 0) return "";
    return " " + option->get_type_name();
  }
};

std::string HelpOf(const Flag& flag) {
  std::string help = flag.help;
  if (!flag.variable.empty()) absl::StrAppend(&help, " [$", flag.variable, "]");
  for (size_t line = 0; help.size() - line > kHelpWidth;) {
    line = help.rfind(' ', line + kHelpWidth);
    help.at(line++) = '\n';
  }
  return help;
}

void Declare(const Command& command, CLI::App& app) {
  CLI::App& parser = *app.add_subcommand(command.name, command.summary)->group("Commands");
  parser.footer(absl::StrCat("Examples:\n  ", absl::StrJoin(command.examples, "\n  ")));
  if (const std::optional<Flag>& operand = command.operand) {
    CLI::Option* option = parser.add_option(operand->value)->description(HelpOf(*operand));
    option->type_name(operand->value)->required(command.operand_required);
    if (operand->repeats) option->expected(1, -1)->allow_extra_args();
  }
  for (const Flag& flag : command.flags) {
    const std::string names = absl::StrCat(flag.name == "output" ? "-o,--" : "--", flag.name);
    const std::string help = HelpOf(flag);
    CLI::Option* option = flag.value.empty()
                              ? parser.add_flag(names, help)
                              : parser.add_option(names, help)->type_name(flag.value);
    // The last wins, so that a script can override the flags of an alias.
    option->group(flag.group)
        ->multi_option_policy(flag.repeats ? CLI::MultiOptionPolicy::TakeAll
                                           : CLI::MultiOptionPolicy::TakeLast);
  }
}

absl::StatusOr<FlagValues> Collect(const Command& command, const CLI::App& parser) {
  FlagValues values;
  if (command.operand && parser.count(command.operand->value) > 0) {
    values[command.operand->name] = parser.get_option(command.operand->value)->results();
  }
  for (const Flag& flag : command.flags) {
    std::string source = "--" + flag.name;
    std::vector<std::string> given = parser.get_option(source)->results();
    const char* variable = flag.variable.empty() ? nullptr : std::getenv(flag.variable.c_str());
    if (given.empty() && variable != nullptr && *variable != '\0') {
      given = {variable};
      source = flag.variable;
    }
    if (given.empty()) continue;
    if (!flag.repeats) given.erase(given.begin(), given.end() - 1);
    if (flag.value.empty()) {
      const absl::StatusOr<bool> on = ParseSwitch(given[0]);
      if (!on.ok()) return About(source, on.status());
      given[0] = *on ? "true" : "false";
    }
    values[flag.name] = std::move(given);
  }
  return values;
}

absl::Status Unexpected(const Command& command, const std::string& word) {
  std::vector<std::string> flags;
  for (const Flag& flag : command.flags) flags.push_back("--" + flag.name);
  return Invalid(command.name, " does not take ", word,
                 DidYouMean(word.substr(0, word.find('=')), flags), "; see texsynth ", command.name,
                 " --help");
}

}  // namespace

std::string ValueOf(const FlagValues& values, const std::string& name,
                    const std::string& fallback) {
  const auto found = values.find(name);
  return found == values.end() ? fallback : found->second.back();
}

std::vector<std::string> ValuesOf(const FlagValues& values, const std::string& name) {
  const auto found = values.find(name);
  return found == values.end() ? std::vector<std::string>() : found->second;
}

absl::StatusOr<CommandLine> ParseCommandLine(const std::vector<Command>& commands,
                                             std::vector<std::string> arguments) {
  CLI::App app("Grows small samples into large seamless textures and PBR materials", "texsynth");
  app.formatter(std::make_shared<PlainFormatter>());
  app.set_version_flag("--version", "texsynth " TEXSYNTH_VERSION, "Print the version and exit");
  app.require_subcommand(0, 1)->allow_extras();
  manual::Attach(app, TEXSYNTH_VERSION, kSections);
  std::vector<std::string> names;
  names.reserve(commands.size());
  for (const Command& command : commands) names.push_back(command.name);

  if (!arguments.empty() && arguments[0] == "help") arguments[0] = "--help";
  const auto word =
      std::find_first_of(arguments.begin(), arguments.end(), names.begin(), names.end());
  const Command* command = nullptr;
  if (word != arguments.end() && absl::StartsWith(arguments[0], "-")) {
    // Flags may come before the command.
    std::rotate(arguments.begin(), word, word + 1);
  }
  for (const Command& candidate : commands) {
    if (!arguments.empty() && candidate.name == arguments[0]) command = &candidate;
  }
  if (command == nullptr && (arguments.empty() || !absl::StartsWith(arguments[0], "-"))) {
    return Invalid(arguments.empty() ? "no command given"
                                     : absl::StrCat("unknown command \"", arguments[0], "\"",
                                                    DidYouMean(arguments[0], names)),
                   "; try texsynth run SAMPLE -o OUT, or texsynth --help");
  }
  // Declaring them all would take a millisecond of every run.
  for (const Command& candidate : commands) {
    if (command == nullptr || command == &candidate) Declare(candidate, app);
  }
  for (std::string& argument : arguments) {
    // CLI11 would read a folder named "[old]" as a list.
    if (std::error_code ignored;
        absl::StartsWith(argument, "[") && std::filesystem::exists(argument, ignored)) {
      argument.insert(0, "./");
    }
  }

  std::reverse(arguments.begin(), arguments.end());
  try {
    app.parse(arguments);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return CommandLine();
  } catch (const CLI::ParseError& error) {
    return Invalid(error.what(), "; see texsynth ", command ? command->name + " " : "", "--help");
  }
  if (command == nullptr) return Invalid("no command given; see texsynth --help");
  for (const std::string& extra : app.remaining(/*recurse=*/true)) {
    if (extra != "--") return Unexpected(*command, extra);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(FlagValues values,
                            Collect(*command, *app.get_subcommand(command->name)));
  return CommandLine{command, std::move(values)};
}

}  // namespace texsynth::cli
