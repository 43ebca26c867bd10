// The life of texsynthd: start, serve, drain.
#pragma once

#include "server/ops/flags.h"

namespace texsynth::server {

// Returns the exit code. It takes over the process's signals, so call it before any thread starts.
int RunDaemon(const Flags& flags);

}  // namespace texsynth::server
