// The commands of texsynth, with their flags and examples.
#pragma once

#include <vector>

#include "client/cli/command_line.h"

namespace texsynth::cli {

// In the order of the help.
std::vector<Command> Commands();

}  // namespace texsynth::cli
