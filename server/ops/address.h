// The addresses that the daemon listens on.
#pragma once

#include <sys/socket.h>

#include <string>

#include "absl/status/statusor.h"

namespace texsynth::server {

struct Address {
  // As given, with the brackets of an IPv6 address.
  std::string host;
  int port = 0;
  // The first address that it stands for and that can be bound.
  sockaddr_storage socket = {};
  // Whether only this machine can reach it.
  bool loopback = true;
};

// Parses and resolves HOST:PORT, and checks that the port is free: the libraries that then take it
// do not tell why they could not.
absl::StatusOr<Address> ReadListenAddress(const std::string& flag, const std::string& text);

}  // namespace texsynth::server
