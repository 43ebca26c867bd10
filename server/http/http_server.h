// The web page, and the API as JSON, on a port.
#pragma once

#include <sys/socket.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/http/idle_watch.h"
#include "server/rpc/rpc_server.h"

struct MHD_Daemon;

namespace texsynth::server {

// Serves while it lives, with a thread for each connection. Its calls go through the entrance of
// the gRPC server, whose Shutdown therefore ends their watches and waits for the rest.
class HttpServer {
 public:
  struct Options {
    sockaddr_storage address = {};
    TlsFiles tls;
    // The names that a request's Host may have beside localhost and IP addresses. Unset: any.
    std::optional<std::vector<std::string>> hosts;
    // How long a connection may neither send nor read. 0: no limit.
    Duration max_idle{};
    OnOverload on_overload = [](Overload) {};
  };

  // The replica and the entrance must outlive it. INVALID_ARGUMENT if it cannot listen.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Replica& replica, Entrance& entrance,
                                                           Options options);
  ~HttpServer();

  int port() const;

 private:
  class Transaction;

  HttpServer(Replica& replica, Entrance& entrance, Options options)
      : replica_(replica), entrance_(entrance), options_(std::move(options)) {}

  Replica& replica_;
  Entrance& entrance_;
  const Options options_;
  IdleWatch idle_watch_{options_.max_idle};
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace texsynth::server
