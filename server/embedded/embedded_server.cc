#include "server/embedded/embedded_server.h"

#include <utility>

#include "engine/image/memory.h"
#include "engine/runtime/status.h"
#include "server/rpc/rpc_server.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"

namespace texsynth::server {
namespace {

// A worker here cannot be lost, however long the process is suspended.
constexpr Duration kForever = std::chrono::hours(24 * 365);
// Enough to get from an upload to its job; any longer and a batch would fill memory with samples.
constexpr Duration kImageRetention = std::chrono::seconds(10);

}  // namespace

struct EmbeddedServer::Parts {
  std::unique_ptr<Database> database;
  Monitor monitor;
  std::unique_ptr<Replica> replica;
  std::unique_ptr<RpcServer> rpc;
};

absl::StatusOr<std::unique_ptr<EmbeddedServer>> EmbeddedServer::Create(const Options& options) {
  TuneProcessMemory();
  auto parts = std::make_unique<Parts>();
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
                                        .expiry_interval = kImageRetention}});
  TEXSYNTH_ASSIGN_OR_RETURN(parts->rpc, RpcServer::Start(*parts->replica, {}));
  return std::unique_ptr<EmbeddedServer>(new EmbeddedServer(std::move(parts)));
}

EmbeddedServer::EmbeddedServer(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

EmbeddedServer::~EmbeddedServer() = default;

std::shared_ptr<grpc::Channel> EmbeddedServer::channel() { return parts_->rpc->InProcessChannel(); }

}  // namespace texsynth::server
