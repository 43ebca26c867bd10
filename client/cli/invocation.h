// What a command is given to work with.
#pragma once

#include <stop_token>

#include "client/cli/command_line.h"
#include "client/cli/console.h"

namespace texsynth::cli {

struct Invocation {
  FlagValues values;
  Console& console;
  // Requested by Ctrl-C.
  std::stop_token stop;
};

}  // namespace texsynth::cli
