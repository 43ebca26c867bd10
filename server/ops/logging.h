// The daemon's log, on stderr.
#pragma once

#include <string>

namespace texsynth::server {

// Sends Log's lines and gRPC's through spdlog. `format` and `level` are the flags' values.
void StartLogging(const std::string& format, const std::string& level);

}  // namespace texsynth::server
