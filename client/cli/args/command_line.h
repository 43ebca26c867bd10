// Commands and flags as data, and the parsing of argv by them. Values stay text here, so that a
// manifest's entries and the command line go through the same checks.
#pragma once

#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace texsynth::cli {

struct Flag {
  // Without the dashes.
  std::string name;
  // What the help calls its value; empty for a switch. Shell completion goes by it, as
  // server/manual/manual.h says.
  std::string value;
  std::string help;
  bool repeats = false;
  // The variable that stands in when the flag is not given.
  std::string variable;
  // The heading that the help lists it under.
  std::string group = "Options";
};

// By flag name; only flags that were given. A switch that was given is "true".
using FlagValues = std::map<std::string, std::vector<std::string>>;

// The value of a flag that does not repeat, or `fallback`.
std::string ValueOf(const FlagValues& values, const std::string& name,
                    const std::string& fallback = "");

// The values of a flag that repeats.
std::vector<std::string> ValuesOf(const FlagValues& values, const std::string& name);

// Whether a switch was given.
inline bool IsOn(const FlagValues& values, const std::string& name) {
  return ValueOf(values, name) == "true";
}

class Console;

// What a command is given to work with.
struct Invocation {
  FlagValues values;
  Console& console;
  // Requested by Ctrl-C.
  std::stop_token stop;
};

struct Command {
  std::string name;
  std::string summary;
  // The words that need no flag before them.
  std::optional<Flag> operand;
  bool operand_required = false;
  std::vector<Flag> flags;
  // Command lines, with comments after "#".
  std::vector<std::string> examples;
  absl::Status (*run)(const Invocation&) = nullptr;
};

struct CommandLine {
  // Null if help or the version was asked for, and has been printed.
  const Command* command = nullptr;
  FlagValues values;
};

// The result points into `commands`.
absl::StatusOr<CommandLine> ParseCommandLine(const std::vector<Command>& commands,
                                             std::vector<std::string> arguments);

}  // namespace texsynth::cli
