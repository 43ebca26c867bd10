#include "server/ops/ops_port.h"

#include <microhttpd.h>

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

// Each has a thread, so that one that is slow or silent holds up no probe.
constexpr unsigned kMaxConnections = 128;
constexpr unsigned kIdleSeconds = 5;

MHD_Result Respond(MHD_Connection* connection, unsigned code, std::string body) {
  MHD_Response* response =
      MHD_create_response_from_buffer(body.size(), body.data(), MHD_RESPMEM_MUST_COPY);
  MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
  MHD_add_response_header(response, "Connection", "close");
  const MHD_Result result = MHD_queue_response(connection, code, response);
  MHD_destroy_response(response);
  return result;
}

MHD_Result Serve(void* argument, MHD_Connection* connection, const char* url, const char*,
                 const char*, const char*, size_t*, void**) {
  const auto& pages = *static_cast<const OpsPort::Pages*>(argument);
  const absl::string_view path = url;
  // Liveness leaves the store out of it: restarting a replica does not bring a database back.
  if (path == "/healthz") return Respond(connection, 200, "ok\n");
  if (path == "/readyz") {
    const absl::Status ready = pages.readiness();
    return ready.ok() ? Respond(connection, 200, "ready\n")
                      : Respond(connection, 503, absl::StrCat(ready.message(), "\n"));
  }
  if (path == "/metrics") return Respond(connection, 200, pages.metrics());
  return Respond(connection, 404, "there are /healthz, /readyz and /metrics\n");
}

}  // namespace

absl::StatusOr<std::unique_ptr<OpsPort>> OpsPort::Start(const Address& address, Pages pages) {
  std::unique_ptr<OpsPort> ops(new OpsPort(std::move(pages)));
  unsigned flags = MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION;
  // [::] is then every address of both families, as it is to gRPC.
  if (address.socket.ss_family == AF_INET6) flags |= MHD_USE_DUAL_STACK;
  ops->daemon_ = MHD_start_daemon(flags, address.port, nullptr, nullptr, Serve, &ops->pages_,
                                  MHD_OPTION_SOCK_ADDR, &address.socket,
                                  MHD_OPTION_CONNECTION_LIMIT, kMaxConnections,
                                  MHD_OPTION_CONNECTION_TIMEOUT, kIdleSeconds, MHD_OPTION_END);
  if (ops->daemon_ != nullptr) return ops;
  return Invalid("cannot listen on ", address.host, ":", address.port,
                 "; pick another port with --ops-listen");
}

OpsPort::~OpsPort() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

int OpsPort::port() const { return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port; }

}  // namespace texsynth::server
