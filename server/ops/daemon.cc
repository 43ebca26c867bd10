#include "server/ops/daemon.h"

#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <utility>

#include "absl/strings/str_split.h"
#include "engine/image/memory.h"
#include "engine/runtime/status.h"
#include "server/http/http_server.h"
#include "server/ops/access.h"
#include "server/ops/address.h"
#include "server/ops/logging.h"
#include "server/ops/metrics.h"
#include "server/ops/open_files.h"
#include "server/ops/open_store.h"
#include "server/ops/ops_port.h"
#include "server/ops/reflection.h"
#include "server/ops/secrets.h"
#include "server/ops/store_health.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/runtime/watchdog.h"
#include "server/store/schema.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;

// For stopped jobs to be handed back, and then for calls that are under way to end.
constexpr Duration kGrace = std::chrono::seconds(3);
// Beyond those two, for the threads to end. One that waits for a silent store is left behind.
constexpr Duration kTeardown = std::chrono::seconds(2);
// For the watchers of the last job to start their downloads.
constexpr Duration kLinger = milliseconds(500);

sigset_t StopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  return signals;
}

// Returns whether SIGTERM or SIGINT came within `timeout`.
bool AwaitStopSignal(Duration timeout) {
  const sigset_t signals = StopSignals();
  const timespec wait = {timeout.count() / 1'000'000, timeout.count() % 1'000'000 * 1000};
  return sigtimedwait(&signals, nullptr, &wait) > 0;
}

// Whether every process that could write to the pipe on stdin has closed it, or has ended.
bool StdinHasClosed() {
  pollfd input = {.fd = STDIN_FILENO};
  return poll(&input, 1, 0) > 0;
}

void PrepareProcess() {
  TuneProcessMemory();
  const sigset_t signals = StopSignals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed pipe or a file at its size limit should fail one write, not end the server.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // The usual soft limit of 1,024 files is about as many clients.
  if (rlimit files; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

class Daemon {
 public:
  explicit Daemon(const Flags& flags) : flags_(flags) {}

  absl::Status Start() {
    // All that can be wrong with the flags comes out before a worker claims a job.
    TEXSYNTH_RETURN_IF_ERROR(access_.Load());
    TEXSYNTH_RETURN_IF_ERROR(PrepareGrpc());
    TEXSYNTH_RETURN_IF_ERROR(PrepareHttp());
    TEXSYNTH_RETURN_IF_ERROR(OpenOpsPort());
    Replica::Options given = flags_.replica;
    given.files.open = FileOpener(stopping_.get_token(),
                                  [this] { metrics_->OnReloadFailed(Reloadable::kS3Credentials); });
    std::string place;
    if (!flags_.files.empty()) {
      TEXSYNTH_ASSIGN_OR_RETURN(place, ReadFilesFlag(flags_.files, given.files.open));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(store_,
                              OpenStore(flags_, [this] { return access_.StorePassword(); }));
    TEXSYNTH_RETURN_IF_ERROR(About("cannot use the store " + store_.description,
                                   AwaitStore([&] { return Migrate(*store_.database); })));
    if (!place.empty()) {
      const auto prepare = [&] { return PrepareFiles(place, *store_.database, given.files); };
      TEXSYNTH_RETURN_IF_ERROR(About("cannot keep files in " + place, AwaitStore(prepare)));
    }

    health_ = std::make_unique<StoreHealth>(*store_.database);
    replica_ = std::make_unique<Replica>(*store_.database, *metrics_, given);
    const Replica::Options& options = replica_->options();
    if (options.works) {
      Log(Severity::kInfo, "working",
          {{"workers", absl::StrCat(options.workers)},
           {"threads", absl::StrCat(options.threads)},
           {"memory_budget", ByteCount(options.memory_budget)}});
    }
    if (grpc_address_) {
      EnableReflection();
      TEXSYNTH_ASSIGN_OR_RETURN(rpc_, RpcServer::Start(*replica_, rpc_options_));
    }
    if (http_address_) {
      TEXSYNTH_ASSIGN_OR_RETURN(http_,
                                HttpServer::Start(*replica_, rpc_->entrance(), http_options_));
    }
    started_ = true;
    Log(Severity::kInfo, "serving",
        {{"listen", rpc_ ? absl::StrCat(grpc_address_->host, ":", rpc_->port()) : "none"},
         {"http_listen", http_ ? absl::StrCat(http_address_->host, ":", http_->port()) : "none"},
         {"ops_listen", ops_listen_},
         {"store", store_.description},
         {"files", place.empty() ? "store" : options.files.location},
         {"role", flags_.role},
         {"version", TEXSYNTH_VERSION}});
    return absl::OkStatus();
  }

  // Until it is told to stop.
  void Serve() {
    bool serving = true;
    while (!AwaitStopSignal(milliseconds(500)) && !(flags_.stop_with_stdin && StdinHasClosed())) {
      access_.Reload();
      const absl::Status store = health_->Check();
      if (std::exchange(serving, store.ok()) == store.ok()) continue;
      if (rpc_) rpc_->SetServing(serving);
      serving ? Log(Severity::kInfo, "ready")
              : Log(Severity::kWarning, "not ready", {{"error", store.message()}});
    }
  }

  // Calls are answered until the very end, so that those who watch a running job get its result.
  void Drain() {
    const Clock::time_point start = Clock::now();
    WorkerPool* pool = replica_->pool();
    if (pool != nullptr) pool->StopClaiming();
    draining_ = true;
    if (rpc_) rpc_->SetServing(false);
    Log(Severity::kInfo, "draining");

    Clock::time_point calls_end = start + flags_.drain_delay;
    do {
      if (pool != nullptr && pool->load().jobs > 0) {
        if (Clock::now() >= start + flags_.drain) break;
        if (rpc_) calls_end = std::max(calls_end, Clock::now() + kLinger);
      } else if (Clock::now() >= calls_end) {
        break;
      }
    } while (!(hurried_ = AwaitStopSignal(milliseconds(20))));

    const auto delay_left = [&] {
      const auto left = start + flags_.drain_delay - Clock::now();
      return hurried_ ? Duration(0) : std::chrono::duration_cast<Duration>(left);
    };
    // Leases give the jobs that could not be handed back to other workers.
    last_resort_.emplace(watchdog_, std::max(kGrace, delay_left()) + kGrace + kTeardown, [] {
      Log(Severity::kWarning, "stopped without waiting for the store");
      std::_Exit(0);
    });
    stopping_.request_stop();
    if (pool != nullptr) {
      pool->HandBackAll();
      pool->AwaitIdle(kGrace);
    }
    if (const Duration left = delay_left(); left.count() > 0) hurried_ = AwaitStopSignal(left);
    if (rpc_) rpc_->Shutdown(hurried_ ? Duration(0) : kGrace);
    http_.reset();
  }

 private:
  // An address that serves the API.
  absl::StatusOr<Address> ReadApiAddress(const std::string& flag, const std::string& text) const {
    TEXSYNTH_ASSIGN_OR_RETURN(const Address address, ReadListenAddress(flag, text));
    if (address.loopback) return address;
    if (flags_.tokens.empty() && flags_.tls_client_ca.empty() && !flags_.allow_unauthenticated) {
      return Invalid(flag, " ", text, " lets other machines in, unauthenticated; add ",
                     "--tokens or --tls-client-ca, or accept that with --allow-unauthenticated");
    }
    if (!flags_.tokens.empty() && flags_.tls_cert.empty()) {
      Log(Severity::kWarning, "without --tls-cert, tokens reach this port unencrypted",
          {{"address", text}});
    }
    return address;
  }

  absl::Status PrepareGrpc() {
    if (flags_.role == "worker") return absl::OkStatus();
    TEXSYNTH_ASSIGN_OR_RETURN(grpc_address_, ReadApiAddress("--listen", flags_.listen));
    TEXSYNTH_ASSIGN_OR_RETURN(rpc_options_.tls, ReadTlsFiles(flags_));
    rpc_options_.listen = absl::StrCat(grpc_address_->host, ":", grpc_address_->port);
    rpc_options_.max_connection_age = flags_.max_connection_age;
    rpc_options_.authenticate = std::bind_front(&AccessFiles::Authenticate, &access_);
    rpc_options_.intake = flags_.intake;
    rpc_options_.on_overload = [this](Overload limit) { metrics_->OnOverload(limit); };
    return absl::OkStatus();
  }

  absl::Status PrepareHttp() {
    if (!grpc_address_ || flags_.http_listen.empty()) return absl::OkStatus();
    TEXSYNTH_ASSIGN_OR_RETURN(http_address_, ReadApiAddress("--http-listen", flags_.http_listen));
    http_options_ = {.address = http_address_->socket,
                     .tls = rpc_options_.tls,
                     .max_idle = flags_.intake.max_idle,
                     .on_overload = rpc_options_.on_overload};
    // A site that points its own name at the server has neither a token nor a fitting certificate,
    // so a server that others reach with those need not know its names.
    const bool guarded = !flags_.tokens.empty() || !flags_.tls_cert.empty();
    if (http_address_->loopback || !guarded || !flags_.http_hosts.empty()) {
      std::vector<std::string> hosts =
          absl::StrSplit(flags_.http_hosts, absl::ByAnyChar(", "), absl::SkipEmpty());
      hosts.push_back(http_address_->host);
      http_options_.hosts = std::move(hosts);
    }
    return absl::OkStatus();
  }

  // Before the store is asked anything, so that a replica is alive while it waits for it.
  absl::Status OpenOpsPort() {
    if (flags_.ops_listen.empty()) return absl::OkStatus();
    TEXSYNTH_ASSIGN_OR_RETURN(const Address address,
                              ReadListenAddress("--ops-listen", flags_.ops_listen));
    TEXSYNTH_ASSIGN_OR_RETURN(
        ops_, OpsPort::Start(address, {[this] { return Readiness(); },
                                       [this] { return metrics_->Render(State()); }}));
    ops_listen_ = absl::StrCat(address.host, ":", ops_->port());
    return absl::OkStatus();
  }

  absl::Status AwaitStore(absl::FunctionRef<absl::Status()> step) {
    const Clock::time_point deadline = Clock::now() + flags_.store_wait;
    while (true) {
      const absl::Status status = step();
      if (!absl::IsUnavailable(status) || Clock::now() >= deadline) return status;
      Log(Severity::kWarning, "waiting for the store",
          {{"error", status.message()}, {"ops_listen", ops_listen_}});
      if (AwaitStopSignal(milliseconds(500))) return status;
      access_.Reload();
    }
  }

  absl::Status Readiness() const {
    if (draining_) return absl::UnavailableError("draining");
    if (!started_) return absl::UnavailableError("waiting for the store");
    if (health_->Check().ok()) return absl::OkStatus();
    return absl::UnavailableError("the store does not answer");
  }

  Metrics::State State() const {
    if (!started_) return {};
    return {replica_.get(), health_->Figures(), rpc_ ? rpc_->bytes_in_flight() : 0};
  }

  const Flags& flags_;
  std::optional<Address> grpc_address_;
  RpcServer::Options rpc_options_;
  std::optional<Address> http_address_;
  HttpServer::Options http_options_;
  std::string ops_listen_ = "none";
  // Until it is set, the ops port must not use what Start makes.
  std::atomic<bool> started_ = false;
  std::atomic<bool> draining_ = false;
  bool hurried_ = false;
  std::stop_source stopping_;
  Watchdog watchdog_;
  std::optional<Watchdog::Alarm> last_resort_;
  // Each uses those above it.
  const std::unique_ptr<Metrics> metrics_ = Metrics::Create();
  AccessFiles access_{flags_, *metrics_};
  OpenedStore store_;
  std::unique_ptr<StoreHealth> health_;
  std::unique_ptr<Replica> replica_;
  std::unique_ptr<RpcServer> rpc_;
  std::unique_ptr<HttpServer> http_;
  std::unique_ptr<OpsPort> ops_;
};

}  // namespace

int RunDaemon(const Flags& flags) {
  PrepareProcess();
  StartLogging(flags.log_format, flags.log_level);
  {
    Daemon daemon(flags);
    if (const absl::Status status = daemon.Start(); !status.ok()) {
      Log(Severity::kError, status.message());
      return absl::IsInvalidArgument(status) ? kExitUsage : kExitFailure;
    }
    daemon.Serve();
    daemon.Drain();
  }
  Log(Severity::kInfo, "stopped");
  return 0;
}

}  // namespace texsynth::server
