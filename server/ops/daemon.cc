#include "server/ops/daemon.h"

#include <sys/resource.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <optional>
#include <utility>

#include "engine/image/memory.h"
#include "engine/runtime/status.h"
#include "server/ops/address.h"
#include "server/ops/logging.h"
#include "server/ops/metrics.h"
#include "server/ops/open_files.h"
#include "server/ops/open_store.h"
#include "server/ops/ops_port.h"
#include "server/ops/reflection.h"
#include "server/ops/secrets.h"
#include "server/ops/tokens.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/store/schema.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;

// For stopped jobs to be handed back, and then for calls that are under way to end.
constexpr Duration kGrace = std::chrono::seconds(3);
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
    TEXSYNTH_RETURN_IF_ERROR(PrepareGrpc());
    std::optional<Address> ops_address;
    if (!flags_.ops_listen.empty()) {
      TEXSYNTH_ASSIGN_OR_RETURN(ops_address, ReadListenAddress("--ops-listen", flags_.ops_listen));
    }
    Replica::Options given = flags_.replica;
    given.files.open = FileOpener(stopping_.get_token(), [] {});
    std::string place;
    if (!flags_.files.empty()) {
      TEXSYNTH_ASSIGN_OR_RETURN(place, ReadFilesFlag(flags_.files, given.files.open));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(store_, OpenStore(flags_));
    TEXSYNTH_RETURN_IF_ERROR(About("cannot use the store " + store_.description,
                                   AwaitStore([&] { return Migrate(*store_.database); })));
    if (!place.empty()) {
      const auto prepare = [&] { return PrepareFiles(place, *store_.database, given.files); };
      TEXSYNTH_RETURN_IF_ERROR(About("cannot keep files in " + place, AwaitStore(prepare)));
    }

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
    if (ops_address) {
      TEXSYNTH_ASSIGN_OR_RETURN(
          ops_, OpsPort::Start(*ops_address, {[this] { return Readiness(); },
                                              [this] { return metrics_->Render(*replica_); }}));
    }
    Log(Severity::kInfo, "serving",
        {{"listen", rpc_ ? absl::StrCat(grpc_address_->host, ":", rpc_->port()) : "none"},
         {"ops_listen", ops_ ? absl::StrCat(ops_address->host, ":", ops_->port()) : "none"},
         {"store", store_.description},
         {"files", place.empty() ? "store" : options.files.location},
         {"role", flags_.role},
         {"version", TEXSYNTH_VERSION}});
    return absl::OkStatus();
  }

  // Until a signal comes.
  void Serve() {
    bool serving = true;
    while (!AwaitStopSignal(milliseconds(500))) {
      if (!rpc_) continue;
      const bool ready = Readiness().ok();
      if (std::exchange(serving, ready) != ready) rpc_->SetServing(ready);
      if (const absl::Status status = LoadTokens(); !status.ok()) {
        Log(Severity::kError, "keeping the old tokens", {{"error", status.message()}});
      }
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

    stopping_.request_stop();
    if (pool != nullptr) {
      pool->HandBackAll();
      pool->AwaitIdle(kGrace);
    }
    const auto delay_left =
        std::chrono::duration_cast<Duration>(start + flags_.drain_delay - Clock::now());
    if (!hurried_ && delay_left.count() > 0) hurried_ = AwaitStopSignal(delay_left);
    if (rpc_) rpc_->Shutdown(hurried_ ? Duration(0) : kGrace);
  }

 private:
  absl::Status PrepareGrpc() {
    if (flags_.role == "worker") return absl::OkStatus();
    TEXSYNTH_ASSIGN_OR_RETURN(grpc_address_, ReadListenAddress("--listen", flags_.listen));
    TEXSYNTH_ASSIGN_OR_RETURN(rpc_options_.tls, ReadTlsFiles(flags_));
    TEXSYNTH_RETURN_IF_ERROR(LoadTokens());
    if (!grpc_address_->loopback) {
      if (flags_.tokens.empty() && flags_.tls_client_ca.empty() && !flags_.allow_unauthenticated) {
        return Invalid("--listen ", flags_.listen, " lets other machines in, unauthenticated; add ",
                       "--tokens or --tls-client-ca, or accept that with --allow-unauthenticated");
      }
      if (!flags_.tokens.empty() && flags_.tls_cert.empty()) {
        Log(Severity::kWarning, "without --tls-cert, tokens reach this port unencrypted");
      }
    }
    rpc_options_.listen = flags_.listen;
    rpc_options_.max_connection_age = flags_.max_connection_age;
    rpc_options_.authenticate = [this](absl::string_view header) -> absl::StatusOr<Tenant> {
      return flags_.tokens.empty() ? flags_.tenant : tokens_.Authenticate(header);
    };
    return absl::OkStatus();
  }

  // Does nothing unless the file has changed, so each fault is reported once.
  absl::Status LoadTokens() {
    if (flags_.tokens.empty()) return absl::OkStatus();
    // A pipe, as from a shell's <(...), can be read only once.
    std::error_code ignored;
    if (tokens_text_ && std::filesystem::is_fifo(flags_.tokens, ignored)) return absl::OkStatus();
    const absl::StatusOr<std::string> text = ReadSecret(flags_.tokens);
    if (std::exchange(tokens_text_, text) == text) return absl::OkStatus();
    if (!text.ok()) return About("--tokens", text.status());
    TEXSYNTH_RETURN_IF_ERROR(About(flags_.tokens, tokens_.Load(*text, flags_.tenant)));
    Log(Severity::kInfo, "tokens loaded", {{"file", flags_.tokens}});
    return absl::OkStatus();
  }

  absl::Status AwaitStore(absl::FunctionRef<absl::Status()> step) {
    const Clock::time_point deadline = Clock::now() + flags_.store_wait;
    while (true) {
      const absl::Status status = step();
      if (!absl::IsUnavailable(status) || Clock::now() >= deadline) return status;
      Log(Severity::kWarning, "waiting for the store", {{"error", status.message()}});
      if (AwaitStopSignal(milliseconds(500))) return status;
    }
  }

  absl::Status Readiness() const {
    if (draining_) return absl::UnavailableError("draining");
    if (replica_->housekeeper().store_reachable()) return absl::OkStatus();
    return absl::UnavailableError("the store does not answer");
  }

  const Flags& flags_;
  std::optional<Address> grpc_address_;
  RpcServer::Options rpc_options_;
  Tokens tokens_;
  std::optional<absl::StatusOr<std::string>> tokens_text_;
  std::atomic<bool> draining_ = false;
  bool hurried_ = false;
  std::stop_source stopping_;
  // Each uses those above it.
  const std::unique_ptr<Metrics> metrics_ = Metrics::Create();
  OpenedStore store_;
  std::unique_ptr<Replica> replica_;
  std::unique_ptr<RpcServer> rpc_;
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
