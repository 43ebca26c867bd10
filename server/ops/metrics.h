// The daemon's Prometheus metrics.
#pragma once

#include <memory>
#include <string>

#include "server/jobs/monitor.h"
#include "server/service/replica.h"

namespace texsynth::server {

// Thread-safe.
class Metrics : public Monitor {
 public:
  static std::unique_ptr<Metrics> Create();

  // The counts so far and the replica's present state, in the text format. Reads the store.
  virtual std::string Render(Replica& replica) = 0;
};

}  // namespace texsynth::server
