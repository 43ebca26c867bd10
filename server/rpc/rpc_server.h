// SynthesisService and gRPC health, on a port or inside the process.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/rpc/limits.h"
#include "server/service/replica.h"

namespace grpc {
class Channel;
class Server;
class Service;
}  // namespace grpc

namespace texsynth::server {

struct Entrance;

// In PEM form.
struct TlsFiles {
  // Both or neither.
  std::string certificate;
  std::string key;
  // If given, every client needs a certificate that this has signed.
  std::string client_ca;
};

// Thread-safe. The replica must outlive it.
class RpcServer {
 public:
  struct Options {
    // HOST:PORT. Empty: no socket.
    std::string listen;
    TlsFiles tls;
    // Connections are asked to make way for new ones after this long. 0: never.
    Duration max_connection_age{};
    Authenticate authenticate = [](absl::string_view) { return Caller(); };
    IntakeLimits intake;
    OnOverload on_overload = [](Overload) {};
  };

  // INVALID_ARGUMENT if it cannot listen.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(Replica& replica, const Options& options);
  ~RpcServer();

  int port() const { return port_; }
  // For other ports, whose calls share its tokens, its limits and its Shutdown.
  Entrance& entrance() { return *entrance_; }
  int64_t bytes_in_flight() const;
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // What health checks answer.
  void SetServing(bool serving);

  // Ends the watches with UNAVAILABLE, gives the other streams `grace` to end, and stops.
  void Shutdown(Duration grace);

 private:
  RpcServer(Replica& replica, const Options& options);

  Replica& replica_;
  const std::unique_ptr<Entrance> entrance_;
  std::unique_ptr<grpc::Service> service_;
  std::unique_ptr<grpc::Server> server_;
  int port_ = 0;
};

}  // namespace texsynth::server
