// The commands of texsynth.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "client/cli/args/command_line.h"

namespace texsynth::cli {

// With their flags and examples, in the order of the help.
std::vector<Command> Commands();

// In make.cc: the commands that start jobs and save their files.
absl::Status Run(const Invocation& invocation);
absl::Status Convert(const Invocation& invocation);
absl::Status Apply(const Invocation& invocation);
absl::Status RunManifest(const Invocation& invocation);
absl::Status Submit(const Invocation& invocation);
absl::Status Watch(const Invocation& invocation);
absl::Status Get(const Invocation& invocation);

// In inspect.cc.
absl::Status Inspect(const Invocation& invocation);

// In manage.cc: those that ask about a server, or remove things from it.
absl::Status Cancel(const Invocation& invocation);
absl::Status Delete(const Invocation& invocation);
absl::Status List(const Invocation& invocation);
absl::Status Usage(const Invocation& invocation);
absl::Status ListImages(const Invocation& invocation);
absl::Status DeleteImages(const Invocation& invocation);
absl::Status ListMethods(const Invocation& invocation);
absl::Status Health(const Invocation& invocation);

}  // namespace texsynth::cli
