// Where a server is, and how to be let in.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/files.h"

namespace grpc {
class Channel;
}

namespace texsynth::client {

struct Endpoint {
  // HOST:PORT, or a gRPC target such as unix:PATH. A leading https:// or grpcs:// turns TLS on.
  std::string address = "127.0.0.1:50051";
  // Sent as a bearer token, if not empty.
  std::string token;
  // Any of the settings below implies it.
  bool tls = false;
  // The PEM certificates to trust. Empty: the system's.
  Path tls_ca;
  // The client's own PEM certificate and key, for mutual TLS.
  Path tls_cert;
  Path tls_key;
  // The name that the server's certificate must carry. Empty: the address's host.
  std::string tls_server_name;
};

// A channel that connects on first use. Refuses a malformed address or unreadable PEM files.
absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const Endpoint& endpoint);

}  // namespace texsynth::client
