// What readiness and the metrics know of the store.
#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/probe.h"
#include "server/store/job_queue.h"
#include "server/store/usage.h"

namespace texsynth::server {

struct StoreFigures {
  QueueDepth depth;
  std::map<std::string, Usage> tenants;
};

// Thread-safe. Only constructing and destroying it can be held up by the store.
class StoreHealth {
 public:
  // `database` is migrated, and must outlive this.
  explicit StoreHealth(Database& database);

  // OK if the store takes writes, as of about a second ago.
  absl::Status Check() { return heartbeat_.Latest(); }

  // The last count, which may be 15 s old, and starts the next. An error while the store is away.
  absl::StatusOr<StoreFigures> Figures();

 private:
  Probe<absl::Status> heartbeat_;
  Probe<absl::StatusOr<StoreFigures>> figures_;
};

}  // namespace texsynth::server
