#include "server/http/http_server.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <microhttpd.h>

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "engine/runtime/status.h"
#include "server/http/json.h"
#include "server/http/origin.h"
#include "server/http/routes.h"
#include "server/runtime/linux.h"

namespace texsynth::server {
namespace {

constexpr unsigned kMaxConnections = 4096;
// For a request's head and the socket's buffers, and for a response's next piece.
constexpr size_t kConnectionBytes = 128 << 10;
constexpr size_t kBlockBytes = 64 << 10;
// A client that is still sending when its connection closes sees a reset in place of the error. So
// a refused request is read to its end first, for this long at most.
constexpr Duration kDiscardTime = std::chrono::seconds(30);
constexpr char kTlsPriorities[] = "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1";

// On every response. The page runs its own files alone, and no string can become markup in it.
constexpr std::pair<const char*, const char*> kGuardHeaders[] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'; trusted-types 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"}};

NamedValues ValuesOf(MHD_Connection* connection, MHD_ValueKind kind) {
  NamedValues values;
  MHD_get_connection_values(
      connection, kind,
      [](void* list, MHD_ValueKind, const char* name, const char* value) {
        static_cast<NamedValues*>(list)->emplace_back(name, absl::NullSafeStringView(value));
        return MHD_YES;
      },
      &values);
  return values;
}

int SocketOf(MHD_Connection* connection) {
  return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

void OnConnection(void* idle_watch, MHD_Connection* connection, void** /*state*/,
                  MHD_ConnectionNotificationCode code) {
  auto& watch = *static_cast<IdleWatch*>(idle_watch);
  if (code == MHD_CONNECTION_NOTIFY_CLOSED) return watch.Remove(SocketOf(connection));
  try {
    watch.Add(SocketOf(connection));
  } catch (const std::bad_alloc&) {
    shutdown(SocketOf(connection), SHUT_RDWR);
  }
}

HttpRequest ReadHead(MHD_Connection* connection, absl::string_view method, const char* path) {
  HttpRequest request{.method = std::string{method == "HEAD" ? "GET" : method},
                      .path = path,
                      .query = ValuesOf(connection, MHD_GET_ARGUMENT_KIND)};
  for (const auto& [name, value] : ValuesOf(connection, MHD_HEADER_KIND)) {
    std::string& joined = request.headers[absl::AsciiStrToLower(name)];
    absl::StrAppend(&joined, joined.empty() ? "" : ", ", value);
  }
  request.gone = [socket = SocketOf(connection)] { return PeerHasClosed(socket); };
  return request;
}

// The library asks for a client's certificate, but leaves the checking to us.
absl::Status CheckClientCertificate(MHD_Connection* connection) {
  const auto session = static_cast<gnutls_session_t>(
      MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session);
  unsigned char purpose[] = GNUTLS_KP_TLS_WWW_CLIENT;
  gnutls_typed_vdata_st wanted = {.type = GNUTLS_DT_KEY_PURPOSE_OID, .data = purpose};
  unsigned faults = 0;
  if (gnutls_certificate_verify_peers(session, &wanted, 1, &faults) == 0 && faults == 0) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      "the server wants a client certificate that its --tls-client-ca has signed");
}

}  // namespace

// One request of a connection, from its head until its response has been sent.
class HttpServer::Transaction {
 public:
  // The library calls this for the head, for each piece of the body, and at the body's end.
  static MHD_Result OnRequest(void* server, MHD_Connection* connection, const char* path,
                              const char* method, const char* /*version*/, const char* data,
                              size_t* size, void** state) {
    try {
      if (*state == nullptr) {
        auto* transaction = new Transaction(*static_cast<HttpServer*>(server), connection,
                                            ReadHead(connection, method, path));
        *state = transaction;
        return transaction->Begin();
      }
      auto& transaction = *static_cast<Transaction*>(*state);
      return *size > 0 ? transaction.Add({data, std::exchange(*size, 0)}) : transaction.Respond();
    } catch (const std::bad_alloc&) {
      return MHD_NO;
    }
  }

  static void OnEnd(void* /*unused*/, MHD_Connection* connection, void** state,
                    MHD_RequestTerminationCode /*code*/) {
    const std::unique_ptr<Transaction> ended(
        static_cast<Transaction*>(std::exchange(*state, nullptr)));
    if (ended && ended->server_.idle_watch_.HasCut(SocketOf(connection))) {
      ended->server_.options_.on_overload(Overload::kIdle);
    }
  }

 private:
  // While it lives, the client is waiting for us and so is not idle.
  class Busy {
   public:
    explicit Busy(Transaction& transaction) : transaction_(transaction) { Set(true); }
    ~Busy() { Set(false); }

   private:
    void Set(bool is_busy) {
      transaction_.server_.idle_watch_.SetBusy(SocketOf(transaction_.connection_), is_busy);
    }

    Transaction& transaction_;
  };

  Transaction(HttpServer& server, MHD_Connection* connection, HttpRequest request)
      : server_(server), connection_(connection), request_(std::move(request)) {}

  absl::Status Admit() {
    const Options& options = server_.options_;
    if (!options.tls.client_ca.empty()) {
      TEXSYNTH_RETURN_IF_ERROR(CheckClientCertificate(connection_));
    }
    if (options.hosts) TEXSYNTH_RETURN_IF_ERROR(CheckHost(request_, *options.hosts));
    TEXSYNTH_ASSIGN_OR_RETURN(exchange_, Route(server_.replica_, server_.entrance_, request_));
    return absl::OkStatus();
  }

  MHD_Result Begin() {
    Note(Admit());
    // Such a client has not sent its body yet, and is spared that.
    const bool asks_first = absl::EqualsIgnoreCase(request_.header("expect"), "100-continue");
    return !refusal_.ok() && asks_first ? Respond() : MHD_YES;
  }

  MHD_Result Add(absl::string_view bytes) {
    if (!refusal_.ok()) return Clock::now() < discard_deadline_ ? MHD_YES : MHD_NO;
    const Busy busy(*this);
    Note(exchange_->Add(bytes));
    return MHD_YES;
  }

  MHD_Result Respond() {
    const Busy busy(*this);
    if (refusal_.ok()) {
      absl::StatusOr<HttpResponse> response = exchange_->Respond();
      Note(response.status());
      if (response.ok()) response_ = *std::move(response);
    }
    if (!refusal_.ok()) response_ = ErrorResponse(refusal_);

    const std::unique_ptr<MHD_Response, decltype(&MHD_destroy_response)> response(
        response_.more
            ? MHD_create_response_from_callback(response_.length.value_or(MHD_SIZE_UNKNOWN),
                                                kBlockBytes, OnRead, this, nullptr)
            : MHD_create_response_from_buffer(response_.body.size(), response_.body.data(),
                                              MHD_RESPMEM_PERSISTENT),
        MHD_destroy_response);
    if (!response) return MHD_NO;
    for (const auto& [name, value] : kGuardHeaders) {
      MHD_add_response_header(response.get(), name, value);
    }
    for (const auto& [name, value] : response_.headers) {
      MHD_add_response_header(response.get(), name.c_str(), value.c_str());
    }
    return MHD_queue_response(connection_, response_.code, response.get());
  }

  // An error refuses the request, which then holds nothing.
  void Note(const absl::Status& status) {
    if (status.ok()) return;
    refusal_ = status;
    discard_deadline_ = Clock::now() + kDiscardTime;
    exchange_.reset();
  }

  static ssize_t OnRead(void* transaction, uint64_t /*position*/, char* buffer, size_t room) {
    try {
      return static_cast<Transaction*>(transaction)->Read(buffer, room);
    } catch (const std::bad_alloc&) {
      return MHD_CONTENT_READER_END_WITH_ERROR;
    }
  }

  ssize_t Read(char* buffer, size_t room) {
    if (sent_ == response_.body.size()) {
      const Busy busy(*this);
      absl::StatusOr<std::string> piece = response_.more();
      if (!piece.ok()) return MHD_CONTENT_READER_END_WITH_ERROR;
      if (piece->empty()) return MHD_CONTENT_READER_END_OF_STREAM;
      response_.body = *std::move(piece);
      sent_ = 0;
    }
    const size_t size = response_.body.copy(buffer, room, sent_);
    sent_ += size;
    return static_cast<ssize_t>(size);
  }

  HttpServer& server_;
  MHD_Connection* const connection_;
  const HttpRequest request_;
  // Null once the request is refused.
  std::unique_ptr<Exchange> exchange_;
  absl::Status refusal_;
  Clock::time_point discard_deadline_;
  // Its body is the piece that is being sent.
  HttpResponse response_;
  size_t sent_ = 0;
};

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Replica& replica, Entrance& entrance,
                                                              Options options) {
  std::unique_ptr<HttpServer> server(new HttpServer(replica, entrance, std::move(options)));
  const sockaddr_storage& address = server->options_.address;
  const TlsFiles& tls = server->options_.tls;
  unsigned flags = MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION;
  // [::] is then every address of both families, as it is to gRPC.
  if (address.ss_family == AF_INET6) flags |= MHD_USE_DUAL_STACK;
  std::vector<MHD_OptionItem> secrets;
  const auto add = [&](MHD_OPTION option, const char* text) {
    if (*text != '\0') secrets.push_back({option, 0, const_cast<char*>(text)});
  };
  if (!tls.certificate.empty()) {
    flags |= MHD_USE_TLS;
    add(MHD_OPTION_HTTPS_MEM_CERT, tls.certificate.c_str());
    add(MHD_OPTION_HTTPS_MEM_KEY, tls.key.c_str());
    add(MHD_OPTION_HTTPS_MEM_TRUST, tls.client_ca.c_str());
    add(MHD_OPTION_HTTPS_PRIORITIES, kTlsPriorities);
  }
  secrets.push_back({MHD_OPTION_END, 0, nullptr});
  // clang-format off
  server->daemon_ = MHD_start_daemon(
      flags, 0, nullptr, nullptr, Transaction::OnRequest, server.get(),
      MHD_OPTION_SOCK_ADDR, &address,
      MHD_OPTION_NOTIFY_COMPLETED, Transaction::OnEnd, nullptr,
      MHD_OPTION_CONNECTION_LIMIT, kMaxConnections,
      MHD_OPTION_CONNECTION_MEMORY_LIMIT, kConnectionBytes,
      MHD_OPTION_NOTIFY_CONNECTION, OnConnection, &server->idle_watch_,
      MHD_OPTION_ARRAY, secrets.data(),
      MHD_OPTION_END);
  // clang-format on
  if (server->daemon_ != nullptr) return server;
  return Invalid("cannot listen for HTTP; give --http-listen a port of its own");
}

HttpServer::~HttpServer() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

int HttpServer::port() const {
  return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port;
}

}  // namespace texsynth::server
