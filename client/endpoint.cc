#include "client/endpoint.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

namespace texsynth::client {
namespace {

absl::StatusOr<std::string> ReadPem(const Path& path, absl::string_view kind) {
  if (path.empty()) return "";
  TEXSYNTH_ASSIGN_OR_RETURN(std::string pem, ReadFile(path));
  if (!absl::StrContains(pem, absl::StrCat(kind, "-----"))) {
    return Invalid(path.string(), " holds no ", kind, " in PEM form; name a file that does");
  }
  return pem;
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> TlsCredentials(const Endpoint& endpoint) {
  if (endpoint.tls_cert.empty() != endpoint.tls_key.empty()) {
    return Invalid("mutual TLS needs both a certificate and its key");
  }
  grpc::SslCredentialsOptions options;
  TEXSYNTH_ASSIGN_OR_RETURN(options.pem_root_certs, ReadPem(endpoint.tls_ca, "CERTIFICATE"));
  TEXSYNTH_ASSIGN_OR_RETURN(options.pem_cert_chain, ReadPem(endpoint.tls_cert, "CERTIFICATE"));
  TEXSYNTH_ASSIGN_OR_RETURN(options.pem_private_key, ReadPem(endpoint.tls_key, "PRIVATE KEY"));
  return grpc::SslCredentials(options);
}

bool HasPort(absl::string_view target) {
  const size_t colon = target.rfind(':');
  int port = 0;
  return colon != target.npos && colon > 0 && absl::SimpleAtoi(target.substr(colon + 1), &port) &&
         port > 0 && port < 65536;
}

bool IsLoopback(absl::string_view target) {
  return absl::StartsWith(target, "127.") || absl::StartsWith(target, "localhost:") ||
         absl::StartsWith(target, "[::1]:");
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const Endpoint& endpoint) {
  absl::string_view target = absl::StripSuffix(endpoint.address, "/");
  const bool secure_scheme =
      absl::ConsumePrefix(&target, "https://") || absl::ConsumePrefix(&target, "grpcs://");
  target = absl::StripPrefix(absl::StripPrefix(target, "http://"), "grpc://");
  if (!HasPort(target) && !absl::StartsWith(target, "unix:")) {
    return Invalid("the server address \"", endpoint.address,
                   "\" is not HOST:PORT, such as 127.0.0.1:50051");
  }

  std::shared_ptr<grpc::ChannelCredentials> credentials = grpc::InsecureChannelCredentials();
  if (secure_scheme || endpoint.tls || !endpoint.tls_ca.empty() || !endpoint.tls_cert.empty() ||
      !endpoint.tls_key.empty() || !endpoint.tls_server_name.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(credentials, TlsCredentials(endpoint));
  }

  grpc::ChannelArguments arguments;
  if (!endpoint.tls_server_name.empty()) {
    arguments.SetSslTargetNameOverride(endpoint.tls_server_name);
  }
  // A name with several addresses stands for several replicas.
  arguments.SetLoadBalancingPolicyName("round_robin");
  // gRPC's own retries would keep a copy of each upload in memory.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 2000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 30000);
  // gRPC would send even these to the proxy that http_proxy names.
  if (IsLoopback(target)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(std::string{target}, credentials, arguments);
}

}  // namespace texsynth::client
