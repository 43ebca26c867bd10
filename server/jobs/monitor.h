// What happens to jobs on this replica, for metrics.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

// Called from any thread. The default ignores everything.
class Monitor {
 public:
  virtual ~Monitor() = default;

  virtual void OnSubmitted(absl::string_view /*method*/, bool /*cached*/) {}
  virtual void OnRefused(const absl::Status& /*reason*/) {}
  virtual void OnStarted(absl::string_view /*method*/, Duration /*waited*/) {}
  virtual void OnSucceeded(absl::string_view /*method*/, Duration /*ran*/) {}
  virtual void OnFailed(const absl::Status& /*reason*/) {}
  virtual void OnLeaseLost() {}
};

}  // namespace texsynth::server
