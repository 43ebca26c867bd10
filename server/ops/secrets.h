// Secrets from files. No error quotes their content.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/ops/flags.h"
#include "server/rpc/rpc_server.h"

namespace texsynth::server {

// Turns UTF-16 and UTF-32 into UTF-8, and drops a byte-order mark.
absl::StatusOr<std::string> ReadSecret(const std::string& path);

// Empty without --tls-cert. Checks what gRPC would refuse without saying why.
absl::StatusOr<TlsFiles> ReadTlsFiles(const Flags& flags);

}  // namespace texsynth::server
