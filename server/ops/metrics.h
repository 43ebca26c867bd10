// The daemon's Prometheus metrics.
#pragma once

#include <memory>
#include <string>

#include "server/jobs/monitor.h"
#include "server/ops/store_health.h"
#include "server/rpc/limits.h"
#include "server/service/replica.h"

namespace texsynth::server {

// The files that are read again when they change.
enum class Reloadable { kTokens, kStorePassword, kS3Credentials };

// Thread-safe.
class Metrics : public Monitor {
 public:
  static std::unique_ptr<Metrics> Create();

  // The daemon at one moment.
  struct State {
    // Null while it starts.
    Replica* replica = nullptr;
    // An error while the store is away.
    absl::StatusOr<StoreFigures> store = absl::UnavailableError("not asked yet");
    int64_t bytes_in_flight = 0;
  };

  virtual void OnAuthenticationFailed() = 0;
  virtual void OnReloadFailed(Reloadable file) = 0;
  virtual void OnOverload(Overload limit) = 0;

  // The counts so far and `state`, in the text format. Does not block.
  virtual std::string Render(const State& state) = 0;
};

}  // namespace texsynth::server
