// Bearer tokens, and the tenants that they name.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/rpc/limits.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

// Keeps only the tokens' digests, and no error quotes one. Thread-safe.
class Tokens {
 public:
  // Replaces the tokens, or on failure keeps them. Each line of `text` is blank, a comment after
  // "#", or: TENANT TOKEN [QUOTA=VALUE...]
  // A quota on any of a tenant's lines holds for all of its tokens; the others are `defaults`'.
  absl::Status Load(absl::string_view text, const Caller& defaults);

  // Takes as long whichever token matches, and however nearly.
  absl::StatusOr<Caller> Authenticate(absl::string_view authorization);

 private:
  struct Entry {
    std::string digest;
    Caller caller;
  };

  Mutex mutex_;
  std::vector<Entry> entries_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
