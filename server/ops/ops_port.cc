#include "server/ops/ops_port.h"

#include <civetweb.h>

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

int Respond(mg_connection* connection, int code, absl::string_view body) {
  const bool head = absl::string_view(mg_get_request_info(connection)->request_method) == "HEAD";
  const std::string response = absl::StrCat(
      "HTTP/1.1 ", code, " ", mg_get_response_code_text(connection, code),
      "\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: ", body.size(),
      "\r\nConnection: close\r\n\r\n", head ? "" : body);
  mg_write(connection, response.data(), response.size());
  return code;
}

int Serve(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const auto& pages = *static_cast<const OpsPort::Pages*>(request.user_data);
  const absl::string_view path = absl::NullSafeStringView(request.local_uri);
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
  // "+PORT" is every address of both families, which is what [::] means to gRPC.
  const std::string where = address.numeric_host == "[::]"
                                ? absl::StrCat("+", address.port)
                                : absl::StrCat(address.numeric_host, ":", address.port);
  const char* options[] = {"listening_ports",    where.c_str(), "num_threads", "4",
                           "request_timeout_ms", "2000",        nullptr};
  mg_callbacks callbacks = {};
  callbacks.begin_request = Serve;
  callbacks.log_message = [](const mg_connection*, const char*) { return 1; };
  ops->context_ = mg_start(&callbacks, &ops->pages_, options);
  if (ops->context_ != nullptr) return ops;
  return Invalid("cannot listen on ", where, "; pick another port with --ops-listen");
}

OpsPort::~OpsPort() {
  if (context_ != nullptr) mg_stop(context_);
}

int OpsPort::port() const {
  mg_server_port first = {};
  mg_get_server_ports(context_, 1, &first);
  return first.port;
}

}  // namespace texsynth::server
