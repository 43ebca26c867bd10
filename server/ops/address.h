// The addresses that the daemon listens on.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace texsynth::server {

struct Address {
  // As given, with the brackets of an IPv6 address.
  std::string host;
  // The first address that it stands for, in the same form.
  std::string numeric_host;
  int port = 0;
  // Whether only this machine can reach it.
  bool loopback = true;
};

// Parses and resolves HOST:PORT, and checks that the port is free: the libraries that then take it
// do not tell why they could not.
absl::StatusOr<Address> ReadListenAddress(const std::string& flag, const std::string& text);

}  // namespace texsynth::server
