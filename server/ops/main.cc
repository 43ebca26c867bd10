#include <variant>

#include "server/ops/daemon.h"
#include "server/ops/flags.h"

int main(int argc, char** argv) {
  const auto flags = texsynth::server::ParseFlags(argc, argv);
  if (const int* exit_code = std::get_if<int>(&flags)) return *exit_code;
  return texsynth::server::RunDaemon(std::get<texsynth::server::Flags>(flags));
}
