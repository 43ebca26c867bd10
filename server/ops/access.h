// The files of --tokens and --store-password-file, which may be replaced while the daemon runs.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/flags.h"
#include "server/ops/metrics.h"
#include "server/ops/tokens.h"

namespace texsynth::server {

// Load and Reload are for one thread, the rest for any. `flags` and `metrics` must outlive it.
class AccessFiles {
 public:
  AccessFiles(const Flags& flags, Metrics& metrics) : flags_(flags), metrics_(metrics) {}

  // A fault in either file is INVALID_ARGUMENT.
  absl::Status Load();

  // Takes up what has changed. A fault is logged and counted once, and the old content is kept.
  void Reload();

  absl::StatusOr<Caller> Authenticate(absl::string_view authorization);

  // Empty without the flag.
  std::string StorePassword();

 private:
  // What a file held when it was last read; nothing before that.
  using Content = std::optional<absl::StatusOr<std::string>>;

  // Each does nothing unless its file has changed.
  absl::Status LoadTokens();
  absl::Status LoadPassword();

  const Flags& flags_;
  Metrics& metrics_;
  Content tokens_content_;
  Content password_content_;
  Tokens tokens_;
  Mutex mutex_;
  std::string password_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
