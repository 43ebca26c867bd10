#include "server/embedded/embedded_server.h"

#include <grpc/grpc.h>

#include <future>
#include <tuple>
#include <utility>

#include "absl/base/internal/sysinfo.h"
#include "engine/image/memory.h"
#include "engine/runtime/resources.h"
#include "engine/runtime/runner.h"
#include "engine/runtime/status.h"
#include "server/rpc/rpc_server.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {
namespace {

// A worker here cannot be lost, however long the process is suspended.
constexpr Duration kForever = std::chrono::hours(24 * 365);
// Enough to get from an upload to its job; any longer and a batch would fill memory with samples.
constexpr Duration kImageRetention = std::chrono::seconds(10);

// What libraries otherwise do at their first use, while a job waits for them. These run beside the
// rest of the start-up, and nothing depends on their having finished.

// Returns a handle that keeps gRPC initialised.
std::shared_ptr<void> WarmUpService() {
  UsableMemory();
  std::ignore = v1::SynthesizeRequest::descriptor();
  grpc_init();
  return {nullptr, [](void*) { grpc_shutdown(); }};
}

// Returns a pool that keeps oneTBB's threads alive.
std::unique_ptr<Runner> WarmUpEngine(int threads) {
  // The first thread to wait for one of gRPC's locks would measure this, by sleeping for 3 ms or
  // more while it holds up the others.
  absl::base_internal::NominalCPUFrequency();
  std::unique_ptr<Runner> pool = MakeThreadPool(threads);
  pool->For(2, [](int) {});
  return pool;
}

}  // namespace

struct EmbeddedServer::Parts {
  std::future<std::unique_ptr<Runner>> engine_warm_up;
  std::future<std::shared_ptr<void>> service_warm_up;
  std::unique_ptr<Database> database;
  Monitor monitor;
  std::unique_ptr<Replica> replica;
  std::unique_ptr<RpcServer> rpc;
};

absl::StatusOr<std::unique_ptr<EmbeddedServer>> EmbeddedServer::Create(const Options& options) {
  TuneProcessMemory();
  auto parts = std::make_unique<Parts>();
  // With both policies, a process that can start no thread goes without.
  constexpr std::launch kIfPossible = std::launch::async | std::launch::deferred;
  parts->engine_warm_up = std::async(kIfPossible, WarmUpEngine, options.threads);
  parts->service_warm_up = std::async(kIfPossible, WarmUpService);
  TEXSYNTH_ASSIGN_OR_RETURN(parts->database, OpenSqliteInMemory());
  TEXSYNTH_RETURN_IF_ERROR(Migrate(*parts->database));
  parts->replica = std::make_unique<Replica>(
      *parts->database, parts->monitor,
      Replica::Options{.limits = options.limits,
                       .max_image_bytes = INT64_MAX,
                       .max_time_limit = Duration(0),
                       .threads = options.threads,
                       .workers = options.workers,
                       .memory_budget = options.memory_budget_bytes,
                       .lease = kForever,
                       .image_retention = kImageRetention,
                       .housekeeping = {.job_retention = kForever,
                                        .reap_interval = kForever,
                                        .expiry_interval = kImageRetention,
                                        .delay = kImageRetention}});
  TEXSYNTH_ASSIGN_OR_RETURN(parts->rpc, RpcServer::Start(*parts->replica, {}));
  return std::unique_ptr<EmbeddedServer>(new EmbeddedServer(std::move(parts)));
}

EmbeddedServer::EmbeddedServer(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

EmbeddedServer::~EmbeddedServer() = default;

std::shared_ptr<grpc::Channel> EmbeddedServer::channel() { return parts_->rpc->InProcessChannel(); }

}  // namespace texsynth::server
