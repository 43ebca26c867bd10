// The command line of texsynthd, whose help describes each field.
#pragma once

#include <string>
#include <variant>

#include "server/rpc/limits.h"
#include "server/service/replica.h"

namespace texsynth::server {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitUsage = 2;

struct Flags {
  std::string listen = "127.0.0.1:50051";
  std::string http_listen;
  // Separated by commas.
  std::string http_hosts;
  std::string ops_listen;
  std::string role = "all";
  Duration max_connection_age{};

  // Empty: SQLite in the user's state folder.
  std::string store;
  std::string store_password_file;
  int store_connections = 8;
  Duration store_wait{};
  // Empty: in the store.
  std::string files;

  std::string tokens;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  bool allow_unauthenticated = false;
  // The one tenant of a server without tokens, and the quotas of the others.
  Caller caller = {.max_calls_per_second = 10'000, .max_streams = 20'000};
  IntakeLimits intake = {.max_bytes = int64_t{256} << 20, .max_idle = std::chrono::seconds(60)};

  Duration drain_delay{};
  Duration drain = std::chrono::seconds(20);
  bool stop_with_stdin = false;
  std::string log_format = "text";
  std::string log_level = "info";

  Replica::Options replica;
};

// Also reads TEXSYNTH_* variables. After printing the help, the version or an error, returns the
// exit code.
std::variant<Flags, int> ParseFlags(int argc, char** argv);

}  // namespace texsynth::server
