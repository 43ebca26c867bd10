// Plain HTTP for probes and scrapers: /healthz, /readyz and /metrics.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/address.h"

struct MHD_Daemon;

namespace texsynth::server {

// Serves while it lives. The callbacks are called from its own threads.
class OpsPort {
 public:
  struct Pages {
    // OK, or why the replica should get no calls.
    std::function<absl::Status()> readiness;
    std::function<std::string()> metrics;
  };

  static absl::StatusOr<std::unique_ptr<OpsPort>> Start(const Address& address, Pages pages);
  ~OpsPort();

  int port() const;

 private:
  explicit OpsPort(Pages pages) : pages_(std::move(pages)) {}

  Pages pages_;
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace texsynth::server
