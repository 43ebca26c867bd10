// The places that S3's keys can come from. Each is used only if variables or files name it: there
// is no fallback to a metadata address. No error quotes a credential.
#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "server/runtime/mutex.h"
#include "server/store/s3/profile.h"

namespace texsynth::server {

struct S3Keys {
  std::string access_key;
  std::string secret;
  // Empty unless the keys are temporary.
  std::string session_token;
  // How long they had left when a service issued them.
  std::optional<Duration> life;
};

struct KeySource {
  // Gives the keys as they are now. A service that fails is UNAVAILABLE. Not thread-safe.
  std::function<absl::StatusOr<S3Keys>(const std::stop_token& stop)> fetch;
  // If it asks a service, this is empty. Otherwise it has the keys that were there at first.
  std::optional<S3Keys> initial;
};

// The first that is configured, in the order of AWS's own tools: keys in variables, a web identity,
// the credentials file, and a container's endpoint. Sends nothing yet.
absl::StatusOr<KeySource> ChooseKeySource(const Environment& environment);

}  // namespace texsynth::server
