#include "server/rpc/rpc_server.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include "absl/synchronization/mutex.h"
#include "engine/runtime/status.h"
#include "server/rpc/handlers.h"

namespace texsynth::server {
namespace {

// What gRPC may keep for connections and calls, beside their requests.
constexpr int64_t kTransportBytes = 256 << 20;
// For the last unary calls to end, and for clients to read what has been sent.
constexpr Duration kFarewell = std::chrono::milliseconds(200);

std::shared_ptr<grpc::ServerCredentials> Credentials(const TlsFiles& tls) {
  if (tls.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      tls.client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                            : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls.client_ca;
  options.pem_key_cert_pairs.push_back({tls.key, tls.certificate});
  return grpc::SslServerCredentials(options);
}

void ConfigureConnections(const RpcServer::Options& options, grpc::ServerBuilder& builder) {
  // With SO_REUSEPORT a second server would share a taken port without a word.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Our pings find the clients that have vanished. Theirs may come every 5 s, even between calls.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 30'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 4'000);
  if (options.intake.max_bytes > 0) {
    // For what the intake cannot see, such as large messages to the health service. Past this,
    // gRPC cancels calls at random and with no retry hint, so it lies well beyond our own limit.
    builder.SetResourceQuota(
        grpc::ResourceQuota().Resize(2 * options.intake.max_bytes + kTransportBytes));
  }
  if (options.max_connection_age.count() > 0) {
    // With no limit on the grace period, calls that are under way run to their end.
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS,
                               static_cast<int>(options.max_connection_age.count() / 1000));
  }
}

}  // namespace

RpcServer::RpcServer(Replica& replica, const Options& options)
    : replica_(replica),
      entrance_(
          std::make_unique<Entrance>(options.authenticate, options.intake, options.on_overload)) {}

RpcServer::~RpcServer() {
  if (server_) Shutdown(Duration(0));
}

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(Replica& replica,
                                                            const Options& options) {
  // Debian's Abseil is a debugging build, which would record the order of all of gRPC's locks.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  std::unique_ptr<RpcServer> server(new RpcServer(replica, options));
  server->service_ = MakeHandlers(replica, *server->entrance_);
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  builder.RegisterService(server->service_.get());
  builder.SetMaxReceiveMessageSize(options.listen.empty() ? -1 : kMaxRequestBytes);
  if (!options.listen.empty()) {
    ConfigureConnections(options, builder);
    builder.AddListeningPort(options.listen, Credentials(options.tls), &server->port_);
  }
  server->server_ = builder.BuildAndStart();
  if (!server->server_) return Invalid("cannot listen on ", options.listen);
  if (!options.listen.empty()) server->entrance_->intake.Watch(server->port_);
  server->SetServing(true);
  return server;
}

int64_t RpcServer::bytes_in_flight() const { return entrance_->intake.bytes_in_flight(); }

std::shared_ptr<grpc::Channel> RpcServer::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return server_->InProcessChannel(arguments);
}

void RpcServer::SetServing(bool serving) {
  for (const char* name : {"", kServiceName}) {
    server_->GetHealthCheckService()->SetServingStatus(name, serving);
  }
}

void RpcServer::Shutdown(Duration grace) {
  replica_.hub().Close();
  // Server::Shutdown would spend all of a deadline on idle clients that ignore its GOAWAY.
  entrance_->streams.AwaitEmpty(grace);
  server_->Shutdown(std::chrono::system_clock::now() + std::min(grace, kFarewell));
}

}  // namespace texsynth::server
