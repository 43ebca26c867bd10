// SynthesisService and gRPC health, on a port or inside the process.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/service/replica.h"

namespace grpc {
class Channel;
class Server;
class Service;
}  // namespace grpc

namespace texsynth::server {

// Tells who is calling from the "authorization" metadata, which may be empty. Must be thread-safe
// and must not block.
using Authenticate = std::function<absl::StatusOr<Tenant>(absl::string_view authorization)>;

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
    Authenticate authenticate;
  };

  // INVALID_ARGUMENT if it cannot listen.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(Replica& replica, const Options& options);
  ~RpcServer();

  int port() const { return port_; }
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // What health checks answer.
  void SetServing(bool serving);

  // Ends the watches with UNAVAILABLE, gives the other streams `grace` to end, and stops.
  void Shutdown(Duration grace);

 private:
  explicit RpcServer(Replica& replica);

  Replica& replica_;
  // Only counts them: it never makes one wait.
  Gate streams_{INT64_MAX};
  std::unique_ptr<grpc::Service> service_;
  std::unique_ptr<grpc::Server> server_;
  int port_ = 0;
};

}  // namespace texsynth::server
